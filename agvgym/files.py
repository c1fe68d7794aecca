"""Reading with clear errors, and writing that never leaves half a file."""

import gc
import json
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from chardet import EncodingEra, detect

from agvgym.errors import InputError

PathLike = str | os.PathLike[str]
MOST_BYTES = 64 << 20
_MOST_LINES = 5000  # of one list. Nobody reads a longer one, and it is written far faster in one piece
_FILE_SUFFIX = re.compile(r"\.(csv|dat|html|json|md|onnx|pdf|png|pt|safetensors|svg|txt|xlsx?|xml|ya?ml|zip)", re.I)


def read_bytes(path: PathLike, most: int = MOST_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = b"" if os.fstat(file.fileno()).st_size > most else file.read(most + 1)
            if file.read(1) or len(content) > most:
                raise InputError(f"{path}: the file is larger than the limit of {most >> 20} MB")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return content


def read_text(path: PathLike) -> str:
    content = read_bytes(path)
    try:
        return decode(content, None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def decode(content: bytes, encoding: str | None) -> str:
    """Text in the encoding that is given, or else in the one that chardet finds."""
    encoding = encoding or detect(content, encoding_era=EncodingEra.MODERN_WEB, max_bytes=MOST_BYTES)["encoding"]
    if encoding is None:
        raise InputError("this is not text in a known encoding; name it, as in --set encoding=cp1251")
    try:
        return content.decode(encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: not {encoding} text; name its encoding, as in --set encoding=cp1251") from None


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """A large file makes millions of objects and no garbage. To search them for it would take most of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def safe_name(name: str) -> str:
    """A name that is harmless as part of a file's."""
    return re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "unnamed"


def read_json(path: PathLike) -> Any:
    """Of a file that we wrote, which may be far larger than an instance: a plant's week is 100 MB."""
    text = read_bytes(path, 32 * MOST_BYTES)
    try:
        return parse_json(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_json(text: str | bytes) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_refuse_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: invalid JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"invalid JSON: {error}") from None


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python's parser would silently keep the last of two equal keys."""
    if len(found := dict(pairs)) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {key!r} appears twice in one object")
    return found


def check_suffix(path: PathLike, *allowed: str) -> None:
    """Refuse a file's name that promises another format than it would hold. `""` allows a name with no suffix."""
    suffix = Path(path).suffix.lower()
    if (suffix if re.fullmatch(r"\.[a-z][a-z0-9]*", suffix) else "") not in allowed:
        raise InputError(f"{path}: expected a name that ends in {' or '.join(filter(None, allowed))}")


def check_writable(path: PathLike, folder: bool = False) -> None:
    """Refuse before any long work a file, or a folder, that could not be written after it."""
    target = Path(path)
    if folder and _FILE_SUFFIX.fullmatch(target.suffix) and not target.is_dir():
        raise InputError(f"{path}: a folder is written here, not a {target.suffix} file")
    if not folder and target.is_dir():
        raise InputError(f"{path}: cannot write: it is a folder")
    home = target.absolute() if folder else target.absolute().parent
    nearest = next(each for each in (home, *home.parents) if each.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{path}: cannot write: {nearest} is not a folder that may be written to")


def write_atomically(path: PathLike, content: str | bytes) -> None:
    target = Path(path)
    draft = target.parent / f".{target.name[:100]}.{os.getpid()}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_json(path: PathLike, data: Any) -> None:
    write_atomically(path, format_json(data) + "\n")


def format_json(data: Any, indent: str = "") -> str:
    """JSON in which whatever fits on a line takes one: a job, a trip, a row of a matrix."""
    flat = json.dumps(data, ensure_ascii=False, allow_nan=False)
    if len(indent + flat) <= 100 or not isinstance(data, dict | list | tuple):
        return flat
    inner = indent + "  "
    if isinstance(data, dict):
        lines = [f"{inner}{format_json(key)}: {format_json(value, inner)}" for key, value in data.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if len(data) > _MOST_LINES or all(isinstance(item, int | float) for item in data):
        return flat
    return "[\n" + ",\n".join(inner + format_json(item, inner) for item in data) + f"\n{indent}]"
