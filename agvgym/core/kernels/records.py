"""The data of compiled code: arrays of records, whose fields read as attributes, as in `jobs[3].ready`."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from agvgym.core.jit import IS_COMPILED, inline

Records = Any
Record = Any
# For fields that index arrays: compiled code then need not allow for negative ones. NumPy would let them overflow.
Index: Any = np.uint32 if IS_COMPILED else np.int64
signed = cast(Callable[[Any], int], np.int64)  # for an Index that must mix with NONE
unsigned = cast(Callable[[Any], int], Index)

NONE = -1  # an index of nothing
NEVER = np.inf


class _Record(np.void):  # type: ignore[misc]
    """For kernels that run as Python."""

    def __getattr__(self, name: str) -> Any:
        return object.__getattribute__(self, name) if name.startswith("_") else self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def record(**fields: Any) -> np.dtype[Any]:
    """The layout of a record array."""
    if taken := [name for name in fields if hasattr(np.void, name)]:
        raise ValueError(f"the field {taken[0]} would be hidden by NumPy's attribute of that name")
    layout = np.dtype(list(fields.items()), align=True)
    return layout if IS_COMPILED else np.dtype((_Record, layout))


def table(layout: np.dtype[Any], **columns: Any) -> Records:
    """As many records as the first column has values. The other fields are 0."""
    records = np.zeros(len(next(iter(columns.values()))), layout)
    for name, values in columns.items():
        records[name] = values
    return records


@inline
def either(condition: bool, then: float, otherwise: float) -> float:
    """`then if condition else otherwise`, which numba cannot compile within a call of many keywords."""
    return then if condition else otherwise
