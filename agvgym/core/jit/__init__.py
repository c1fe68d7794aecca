"""Compiling. The rest of the project knows numba only through these names.

`stock` defines each in plain Python and on numba's public interface. Where the version of numba is one that we know,
`tuned` has faster twins, which reach into its internals. With `NUMBA_DISABLE_JIT=1` all runs as Python.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from agvgym.core.data import tolerance
from agvgym.core.jit.cache import attach_cache
from agvgym.core.jit.clock import working_time
from agvgym.core.jit.mode import IS_COMPILED, backend

__all__ = [
    "IS_COMPILED",
    "bound",
    "by_reference",
    "inline",
    "kernel",
    "least_in_lanes",
    "make",
    "mirror",
    "routine",
    "store",
    "summing",
    "take",
    "template",
    "working_time",
]

Function = TypeVar("Function", bound=Callable[..., Any])

by_reference, take, store, mirror = backend.by_reference, backend.take, backend.store, backend.mirror
bound, make = backend.bound, backend.make
least_in_lanes = backend.least_in_lanes

for _comparison in tolerance.allowance, tolerance.improves:
    register_jitable(**backend.HELPER_OPTIONS)(_comparison)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code for later runs.

    Kernels never allocate: they work on arrays that Python hands them, so their references need no counting.
    """
    if not IS_COMPILED:
        return backend.with_machine_arithmetic(function)
    compiled = numba.njit(nogil=True, **backend.PIPELINE, **backend.OPTIONS)(function)
    attach_cache(compiled, backend.prepare_to_load)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a small function that only compiled code calls, into each of its callers."""
    return _helper(function, forceinline=True)


def routine(function: Function) -> Function:
    """Compile a large function that only compiled code calls."""
    return _helper(function)


def summing(function: Function) -> Function:
    """Like `inline`, but its sums may be taken in any order, and so with vector instructions."""
    return _helper(function, forceinline=True, fastmath=backend.OPTIONS["fastmath"] | {"reassoc", "contract"})


def template(function: Function) -> Function:
    """Compile a function that takes other compiled functions, in a way that its callers can be cached."""
    return cast(Function, numba.njit(inline="always", **backend.OPTIONS)(function))


def _helper(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(**backend.PIPELINE, **backend.HELPER_OPTIONS | options)(function))
