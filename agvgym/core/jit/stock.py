"""What each special operation means, in Python, and how any numba compiles it."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from numba import types
from numba.extending import lower_builtin, overload, register_jitable, type_callable

OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"nnan", "nsz"}}
HELPER_OPTIONS = OPTIONS
PIPELINE: dict[str, Any] = {}


def with_machine_arithmetic(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a kernel that runs as Python: numbers wrap around and become infinite without a warning."""

    @wraps(function)
    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments)

    return run


def prepare_to_load(context: Any) -> None:
    """Ready numba for code from the cache."""
    context.refresh()


def by_reference(kind: type) -> type:
    """Marks a large named tuple that compiled code only reads the fields of, and neither builds nor returns."""
    return kind


def take(batch: Any, index: int) -> Any:
    """One member of a batch. It lasts until this line runs again."""
    return batch._make([_part(array, index) for array in batch])


def store(target: np.ndarray, values: Any) -> None:
    """Write a named tuple of numbers and flags to the start of a contiguous float32 row."""
    target[: len(values)] = values


def mirror(source: Any, target: Any) -> None:
    """Copy each contiguous array and record of one tuple to the other, which may share some of them."""
    for original, copy in zip(source, target):
        for part in [...] if original.ndim else original.dtype.names:
            copy[part] = original[part]


def bound(function: Any, *arguments: Any) -> tuple[Any, tuple[Any, ...]]:
    """A call of a kernel that returns nothing, for another kernel to `make`. Its types must always be the same."""
    return function, arguments


@register_jitable
def make(call: Any) -> None:
    call[0](*call[1])


@register_jitable
def least_in_lanes(table: np.ndarray, row: int, sources: tuple[int, ...], toll: int) -> None:
    """In each of the 8 columns of a uint16 table, a row becomes the least of some others plus a toll, up to 0xFFFF."""
    for lane in range(8):
        least = 0xFFFF
        for source in sources:
            least = min(least, int(table[source, lane]) + int(toll))
        table[row, lane] = least


# Numba cannot loop over a tuple of mixed types, so these three are written out for each kind of tuple.


@type_callable(take)
def _type_take(context: Any) -> Any:
    def typer(batch: Any, index: Any) -> Any:
        parts = [array.dtype if array.ndim == 1 else array.copy(ndim=array.ndim - 1) for array in batch]
        return types.NamedTuple(parts, batch.instance_class)

    return typer


@lower_builtin(take, types.BaseNamedTuple, types.Integer)
def _take(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """It cannot be an overload, since no compiled function can return records in a tuple."""
    (batch, index), single, parts = signature.args, signature.return_type, []
    for number, (array, part) in enumerate(zip(batch, single)):
        values = builder.extract_value(arguments[0], number), arguments[1]
        parts.append(context.compile_internal(builder, _part, part(array, index), values))
    return context.make_tuple(builder, single, parts)


def _part(array: np.ndarray, index: int) -> Any:
    return array[index if len(array) > 1 else 0]


@overload(store)
def _store(target, values):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return _written("target, values", [f"target[{at}] = values[{at}]" for at in range(len(values))])


@overload(mirror)
def _mirror(source, target):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    lines = []
    for name, kind in zip(source.fields, source):
        if isinstance(kind, types.Record):
            lines += [f"target.{name}.{field} = source.{name}.{field}" for field in kind.fields]
        else:
            lines += [f"copy(source.{name}, target.{name})"]
    return _written("source, target", lines, copy=_copy)


@register_jitable
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    if source.ctypes.data != target.ctypes.data:
        for position in np.ndindex(source.shape):
            target[position] = source[position]


def _written(parameters: str, lines: list[str], **names: Any) -> Any:
    exec("\n    ".join([f"def written({parameters}):", *lines]), names)
    return names["written"]
