"""How kernels are compiled and cached.

Kernels never allocate: they work on arrays that Python hands them. That lets numba drop reference
counting, which otherwise costs more than the work whenever a tuple of arrays is passed to a function.
"""

import gc
import hashlib
import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from inspect import ismodule
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from agvgym.core import tolerance
from agvgym.core.compiler import Cache, Pipeline

Function = TypeVar("Function", bound=Callable[..., Any])
# NumPy record arrays and their elements. Compiled code reads fields as attributes: `jobs[3].ready`.
Records = Any
Record = Any
Index = np.uint32  # for fields that index arrays: compiled code then need not allow for negative ones
signed = cast(Callable[[Any], int], np.int64)  # for an Index that must mix with NONE
unsigned = cast(Callable[[Any], int], Index)
NONE = -1  # an index of nothing
NEVER = np.inf

_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "fastmath": {"nnan", "nsz"},
}
_INTERNAL: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_WORK = {
    "plant": ("the plant", 20),
    "grid": ("the grid", 15),
    "playing": ("the policy's network", 3),
    "learning": ("the network's gradients", 5),
}  # and its seconds


for _comparison in tolerance.allowance, tolerance.improves:
    register_jitable(**_INTERNAL)(_comparison)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code for later runs."""
    compiled = numba.njit(nogil=True, pipeline_class=Pipeline, **_OPTIONS)(function)
    users_choice = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    root = users_choice or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "agvgym")
    numba.config.CACHE_DIR = str(Path(root, _fingerprint(function.__module__)))  # type: ignore[attr-defined]
    try:
        with suppress(RuntimeError):  # no folder can be written: compile on every run
            compiled._cache = Cache(function)
    finally:
        numba.config.CACHE_DIR = users_choice  # type: ignore[attr-defined]
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a small function that only compiled code calls, into each of its callers."""
    return cast(Function, numba.njit(forceinline=True, pipeline_class=Pipeline, **_INTERNAL)(function))


def routine(function: Function) -> Function:
    """Compile a large function that only compiled code calls."""
    return cast(Function, numba.njit(pipeline_class=Pipeline, **_INTERNAL)(function))


def summing(function: Function) -> Function:
    """Like `inline`, but its sums may be taken in any order, and so with vector instructions."""
    options = _INTERNAL | {"fastmath": _OPTIONS["fastmath"] | {"reassoc", "contract"}}
    return cast(Function, numba.njit(forceinline=True, pipeline_class=Pipeline, **options)(function))


def template(function: Function) -> Function:
    """Compile a function that takes other compiled functions, in a way that its callers can be cached."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def record(**fields: type) -> np.dtype[Any]:
    """The layout of a record array."""
    return np.dtype(list(fields.items()), align=True)


@cache
def _fingerprint(module_name: str) -> str:
    """A digest of a module and of ours that it imports from: numba alone misses changes to a callee."""
    module = sys.modules[module_name]
    homes = {v.__name__ if ismodule(v) else str(getattr(v, "__module__", "")) for v in vars(module).values()}
    ours = sorted(name for name in homes - {module_name} if name.startswith("agvgym"))
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    digest.update("".join(map(_fingerprint, ours)).encode())
    return digest.hexdigest()[:16]


class _Compiling(event.Listener):
    """Tells the user, and rests the garbage collector, which would take a fifth of the time."""

    depth, collects = 0, False

    def on_start(self, started: event.Event) -> None:
        module = str(started.data["dispatcher"].py_func.__module__)
        if self.depth:
            self.depth += 1
        elif module.startswith(("agvgym.", "agvgym_agents.")):
            _announce(module.split(".")[1])
            self.depth, self.collects = 1, gc.isenabled()
            gc.disable()

    def on_end(self, ended: event.Event) -> None:
        if self.depth == 1 and self.collects:
            gc.enable()
        self.depth = max(self.depth - 1, 0)


@cache
def _announce(package: str) -> None:
    what, seconds = _WORK.get(package, (f"the {package.replace('_', ' ')}", 10))
    if package not in ("core", "toolbox"):  # their few kernels take a moment
        logging.getLogger("agvgym").warning(
            f"agvgym: compiling {what}, for about {seconds} s; later runs reuse the result"
        )


_compiler_time = event.TimingListener()
event.register("numba:compiler_lock", _compiler_time)
event.register("numba:compile", _Compiling())


def seconds_compiling() -> float:
    """The time this process has spent compiling kernels or loading them from the cache."""
    return _compiler_time.duration if _compiler_time.done else 0.0


@inline
def either(condition: bool, then: float, otherwise: float) -> float:
    """`then if condition else otherwise`, which numba cannot compile within a call of many keywords."""
    return then if condition else otherwise
