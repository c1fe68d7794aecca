"""A digest of all that shapes a kernel's machine code. Numba alone would miss a change to a callee or a constant."""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

import numba
import numpy as np

# Compiled code reads only globals, so imports within functions do not matter.
_IMPORT = re.compile(rb"^(?:from (agvgym[\w.]*) import (\([^)]*\)|.*)|import (agvgym[\w.]*))", re.MULTILINE)


@cache
def fingerprint(file: Path) -> str:
    """Of a module, and of ours that it imports, however indirectly. It reads the files, not what has been loaded."""
    files, waiting = set[Path](), [file, *Path(__file__).parent.rglob("*.py")]
    while waiting:
        files.add(current := waiting.pop())
        waiting += _read(current)[1] - files
    settings = numba.__version__, np.__version__, getattr(numba.config, "BOUNDSCHECK", None)
    return hashlib.sha256(repr([settings, sorted(_read(each)[0] for each in files)]).encode()).hexdigest()[:16]


@cache
def _read(file: Path) -> tuple[bytes, set[Path]]:
    """A file's digest, and the files that it imports."""
    source, imported = file.read_bytes(), set[Path | None]()
    for package, names, module in _IMPORT.findall(source):
        home = (package or module).decode()
        found = [_file_of(f"{home}.{name.decode()}") for name in re.findall(rb"(?:^|[(,])\s*(\w+)", names)]
        imported |= {each or _file_of(home) for each in found or [None]}
    return hashlib.sha256(source).digest(), {each for each in imported if each}


@cache
def _file_of(module: str) -> Path | None:
    top, *rest = module.split(".")
    if not (file := getattr(sys.modules.get(top), "__file__", None)):
        return None
    stem = Path(file).parent.joinpath(*rest)
    choices = (stem.with_suffix(".py"), stem / "__init__.py") if rest else (Path(file),)
    return next((each for each in choices if each.is_file()), None)
