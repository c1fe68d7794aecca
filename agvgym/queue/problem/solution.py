"""The layout of a queue's solution: each vehicle's work, in order."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Discriminator, Field, Tag

from agvgym.core.data.instance import Integer, Number


class TopUp(BaseModel):
    """A partial recharge, by this much energy."""

    charge: Annotated[Number, Field(ge=0)]


def _kind(entry: Any) -> str:
    return "recharge" if isinstance(entry, str) else "top-up" if isinstance(entry, dict | TopUp) else "job"


Entry = Annotated[
    Annotated[Integer, Tag("job")] | Annotated[Literal["charge"], Tag("recharge")] | Annotated[TopUp, Tag("top-up")],
    Discriminator(_kind),
]


class Roster(BaseModel):
    vehicles: list[list[Entry]]
