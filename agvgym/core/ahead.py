"""Compiling a kernel in another process, while this one compiles those that it needs first.

The result comes back through the cache. If that process fails, the kernel is compiled here as usual.
"""

import atexit
import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

import numba

from agvgym.core.compiler import Cache
from agvgym.core.cores import usable_cores

_PROGRAM = """
import pickle, pkgutil, sys
name, signature = pickle.load(sys.stdin.buffer)
pkgutil.resolve_name(name).compile(signature)
"""


def is_uncompiled(kernel: Any) -> bool:
    cache = kernel._cache
    return not kernel.overloads and isinstance(cache, Cache) and not cache.filler and cache.is_empty


def compile_ahead(kernel: Any, *arguments: Any) -> None:
    if usable_cores() < 2 or not Path(sys.executable).name.startswith("python"):  # it may be a host program
        return
    request = pickle.dumps((f"{kernel.__module__}:{kernel.__name__}", tuple(map(numba.typeof, arguments))))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    with suppress(OSError):
        process = Popen(
            [sys.executable, "-P", "-c", _PROGRAM], stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, env=environment
        )
        kernel._cache.filler = process
        atexit.register(_stop, process, os.getpid())
        with process.stdin as pipe:  # type: ignore[union-attr]
            pipe.write(request)


def _stop(process: Popen[bytes], owner: int) -> None:
    if os.getpid() == owner:
        process.kill()
        process.wait()
