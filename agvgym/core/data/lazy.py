"""A dict whose costly values are built only when they are read."""

from collections.abc import Iterator, Mapping, MutableMapping
from functools import partial
from typing import Any


class Later(partial[Any]):
    """Stands for the value that calling it gives."""


class LazyDict(dict[str, Any]):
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

    def unread(self) -> dict[str, tuple[Any, ...]]:
        """By key, what the values that have not been built yet would be built from."""
        return {key: value.args for key, value in dict.items(self) if isinstance(value, Later)}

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
