"""Files of kinds that hold no instance, named before some reader can blame one of their lines."""

import re

from agvgym.errors import InputError

_MARKS = {
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"\x1f\x8b": "a compressed file; unpack it",
    b"BZh": "a compressed file; unpack it",
    b"\xfd7zXZ": "a compressed file; unpack it",
    b"\x93NUMPY": "a NumPy array",
    b"\x80\x04": "a pickle",
    b"\x80\x05": "a pickle",
    b"PAR1": "a Parquet table; save it as CSV",
    b"SQLite": "a database; export its table as CSV",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as xlsx or CSV",
}


def no_known_format(detail: str) -> InputError:
    return InputError(f"no known format: {detail}")


def refuse_binary(content: bytes) -> None:
    for mark, kind in _MARKS.items():
        if content.startswith(mark):
            raise no_known_format(f"this is {kind}")


def refuse_text(text: str) -> None:
    lines = [line for line in text[:100_000].splitlines()[:500] if line.strip() and not line.lstrip().startswith("#")]
    outer = [line for line in lines if not line[0].isspace()]
    if re.match(r"\s*<[?!a-zA-Z]", text):
        raise no_known_format("this is XML or HTML")
    if outer and all(re.match(r"[\w .\"'-]+:(\s|$)|- |---|%YAML", line) for line in outer):
        raise no_known_format("this looks like YAML; write it as JSON")
    if any("=" in line for line in outer) and all(re.match(r"\[+[\w .-]+]+\s*$|[\w .\"-]+=|]", line) for line in outer):
        raise no_known_format("this looks like TOML or INI; write it as JSON")
