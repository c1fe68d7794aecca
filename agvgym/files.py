"""Reading with clear errors, and writing that never leaves half a file."""

import json
import os
from pathlib import Path
from typing import Any

from agvgym.errors import InputError

PathLike = str | os.PathLike[str]


def read_text(path: PathLike) -> str:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line}: not UTF-8 text; save the file as UTF-8") from None


def read_json(path: PathLike) -> Any:
    text = read_text(path)
    try:
        return parse_json(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_refuse_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: invalid JSON: {error.msg}") from None
    except (RecursionError, ValueError) as error:
        raise InputError(f"invalid JSON: {error}") from None


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python's parser would silently keep the last of two equal keys."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key!r} appears twice in one object")
        found[key] = value
    return found


def write_atomically(path: PathLike, content: str | bytes) -> None:
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)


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
    if all(isinstance(item, int | float) for item in data):
        return flat
    return "[\n" + ",\n".join(inner + format_json(item, inner) for item in data) + f"\n{indent}]"
