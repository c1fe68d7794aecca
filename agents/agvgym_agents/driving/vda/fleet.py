"""The fleet file: who the vehicles are on the broker, and what their actions are called."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from agvgym.core.data.instance import Positive, Record
from agvgym.errors import InputError, validated
from agvgym.files import read_json
from agvgym.formats.reading import naming
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import Node

Version = Annotated[Literal["2.0", "2.1", "3.0"], BeforeValidator(str)]
Level = Annotated[str, Field(pattern=r"^[^/+#$\x00-\x1f]+$")]  # of a topic
Prefix = Annotated[str, Field(pattern=r"^[^+#$\x00-\x1f]+$")]


class Member(Record):
    serial: Level
    manufacturer: Level = "agvgym"
    version: Version = "2.1"
    prefix: Prefix | None = None  # of its topics, if that is not the usual one

    def topic(self, name: str) -> str:
        prefix = self.prefix or ("vda5050/v3" if self.version == "3.0" else "uagv/v2")
        return f"{prefix}/{self.manufacturer}/{self.serial}/{name}"

    def __str__(self) -> str:
        return f"{self.manufacturer}/{self.serial}"


class Action(Record):
    type: str
    parameters: dict[str, bool | int | float | str | list[Any] | dict[str, Any]] = {}  # noqa: RUF012


class Actions(Record):
    pick: Action = Action(type="pick")
    drop: Action = Action(type="drop")
    charge: Action = Action(type="startCharging")
    unplug: Action = Action(type="stopCharging")

    @model_validator(mode="before")
    @classmethod
    def _named(cls, data: Any) -> Any:
        return (
            {k: {"type": v} if isinstance(v, str) else v for k, v in data.items()} if isinstance(data, dict) else data
        )


class Fleet(Record):
    vehicles: tuple[Member, ...]
    actions: Actions = Actions()
    map: str = "site"  # for nodes without a map or a level
    topic: Prefix = "agvgym"  # of the orders, their progress, and alerts
    tolerance: Positive = 1.0  # metres by which a vehicle may be off its way
    silence: Positive = 45.0  # seconds

    def map_of(self, node: Node) -> str:
        return node.map or node.level or self.map

    @model_validator(mode="before")
    @classmethod
    def _shared(cls, data: Any) -> Any:
        """What is said of the whole fleet holds for each vehicle that does not say otherwise."""
        if not (isinstance(data, dict) and isinstance(data.get("vehicles"), list)):
            return data
        shared = {key: data[key] for key in data.keys() & {"manufacturer", "version", "prefix"}}
        members = [shared | (member if isinstance(member, dict) else {"serial": member}) for member in data["vehicles"]]
        return {key: value for key, value in data.items() if key not in shared} | {"vehicles": members}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, count in Counter(map(str, self.vehicles)).items():
            if count > 1:
                raise ValueError(f"vehicles: {name} is listed twice")
        return self


def read_fleet(path: Path | None, plant: Plant) -> Fleet:
    """Without a file, it is the one that `emulate` plays."""
    if path is None:
        return Fleet(vehicles=tuple(Member(serial=f"AGV-{number}") for number in range(plant.vehicles)))
    content = read_json(path)
    with naming(path):
        if not isinstance(content, dict):
            raise InputError("expected an object with the key `vehicles`")
        fleet = validated(Fleet, content)
        if (count := len(fleet.vehicles)) != plant.vehicles:
            raise InputError(f"it lists {count} vehicle(s), and the plant has {plant.vehicles}; see --set vehicles")
    return fleet
