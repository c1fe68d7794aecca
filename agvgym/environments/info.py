"""The values of an `info`: costly ones are built only when they are read, and ragged ones stack."""

from collections.abc import Iterator, Mapping, MutableMapping
from functools import partial
from numbers import Number
from typing import Any

import numpy as np


class Later(partial[Any]):
    """Stands for the value that calling it gives."""


@Number.register  # or else Tianshou would take a list of dicts apart
class _Whole(list[Any]):
    """A list that NumPy takes as one value."""

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        holder = np.empty((), object)
        holder[()] = list(self)
        return holder


def stackable(solution: Mapping[str, Any]) -> dict[str, Any]:
    """The same, for a replay buffer that keeps each entry in one array. Its lists differ in length between episodes."""
    return {key: _Whole(value) if _is_ragged(value) else value for key, value in solution.items()}


def _is_ragged(value: Any) -> bool:
    """A list of numbers is a point."""
    return isinstance(value, list) and not (value and isinstance(value[0], int | float))


class LazyInfo(dict[str, Any]):
    """No `Later` ever leaves it, and its copies and pickles are plain dicts."""

    def __getitem__(self, key: str) -> Any:
        if isinstance(value := super().__getitem__(key), Later):
            self[key] = value = value()
        return value

    def __iter__(self) -> Iterator[str]:
        """Seeing this overridden, `dict(info)`, `copy`, `**` and `|` read through `__getitem__`."""
        return super().__iter__()

    def __repr__(self) -> str:
        return repr(dict(self))

    def __reduce__(self) -> Any:
        return dict, (dict(self),)

    def pop(self, key: str, *default: Any) -> Any:
        self.get(key)
        return super().pop(key, *default)

    def popitem(self) -> tuple[str, Any]:
        key, value = super().popitem()
        return key, value() if isinstance(value, Later) else value

    # These are written in terms of `__getitem__`, as those of `dict` are not.
    get, items, values = Mapping.get, Mapping.items, Mapping.values  # type: ignore[assignment]
    setdefault = MutableMapping.setdefault
    __eq__, __ne__ = Mapping.__eq__, object.__ne__
