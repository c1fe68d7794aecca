"""The layout of a tandem design. Further keys are allowed, and ignored."""

from pydantic import BaseModel

from agvgym.core.data.instance import Integer


class Loop(BaseModel):
    stations: list[Integer]
    vehicle_type: Integer


class Design(BaseModel):
    loops: list[Loop]
