"""The base of every instance, and the types of its fields."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from agvgym.errors import unknown

Solution = Mapping[str, Any]
Metrics = dict[str, Any]

LARGEST = 1e9  # sums of larger numbers lose the digits that checkers and solvers compare


def _plain_integer(value: Any) -> Any:
    whole = isinstance(value, np.integer) or (isinstance(value, float) and value.is_integer())
    return int(value) if whole else value


# Strict, or pydantic would read `true` as 1 and "8" as 8.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0, le=LARGEST)]
Positive = Annotated[Number, Field(gt=0, le=LARGEST)]
Integer = Annotated[int, Field(strict=True), BeforeValidator(_plain_integer)]


class Record(BaseModel):
    """Data that cannot change once checked, and that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and (unknown_keys := data.keys() - _keys_of(cls)):
            raise unknown("key", min(unknown_keys, key=str), _keys_of(cls))
        return data


@cache
def _keys_of(kind: Any) -> list[str]:
    return [field.alias or name for name, field in kind.__pydantic_fields__.items()]


class Instance(Record):
    problem: str
    name: str | None = None

    def unused(self) -> Iterator[str]:
        """What it states to no effect, in words."""
        return iter(())

    def to_dict(self) -> dict[str, Any]:
        """The instance in its JSON layout."""
        return {"problem": self.problem} | tidy(self.model_dump(exclude_defaults=True, by_alias=True))


def tidy(data: Any) -> Any:
    """Plain lists and dicts, with whole numbers written without a fraction."""
    if isinstance(data, dict):
        return {key: tidy(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [tidy(item) for item in data]
    return _plain_integer(data)
