"""The layout of a queue's solution: each vehicle's work, in order."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Discriminator, Tag

from agvgym.core.instance import Amount, Integer


class TopUp(BaseModel):
    """A partial recharge, by this much energy."""

    charge: Amount


def _kind(entry: Any) -> str:
    return "recharge" if isinstance(entry, str) else "top-up" if isinstance(entry, dict | TopUp) else "job"


Entry = Annotated[
    Annotated[Integer, Tag("job")] | Annotated[Literal["charge"], Tag("recharge")] | Annotated[TopUp, Tag("top-up")],
    Discriminator(_kind),
]


class Roster(BaseModel):
    vehicles: list[list[Entry]]
