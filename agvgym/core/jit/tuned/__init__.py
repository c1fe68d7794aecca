"""Twins of what `stock` defines, written on numba's internals. experiments/speed_machinery.py measures each."""

from typing import Any

from numba.core.runtime import rtsys

from agvgym.core.jit.tuned.addresses import bound, make
from agvgym.core.jit.tuned.compiler import HELPER_OPTIONS, OPTIONS, PIPELINE
from agvgym.core.jit.tuned.references import by_reference
from agvgym.core.jit.tuned.tuples import mirror, store, take
from agvgym.core.jit.tuned.vectors import least_in_lanes

__all__ = [
    "HELPER_OPTIONS",
    "OPTIONS",
    "PIPELINE",
    "bound",
    "by_reference",
    "least_in_lanes",
    "make",
    "mirror",
    "prepare_to_load",
    "store",
    "take",
]


def prepare_to_load(context: Any) -> None:
    """Numba would first import all that it could compile, which takes longer than the rest of a short command."""
    rtsys.initialize(context)
