"""A list of a shop's vehicles, with a row for each vehicle or for each model."""

import re
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from agvgym.errors import InputError
from agvgym.formats.reading import naming
from agvgym.formats.tables import headers, units
from agvgym.formats.tables.account import Account, counted
from agvgym.formats.tables.cells import Row, Sheet, fold
from agvgym.formats.tables.headers import Kind
from agvgym.formats.tables.listing import Listing, find_listing
from agvgym.formats.tables.masses import kilograms
from agvgym.formats.tables.sheets import name_the_rest, read_sheets

VEHICLES = Kind(
    "a vehicle list",
    {"model": headers.MODEL, "vehicle": headers.VEHICLE, "count": headers.COUNT, "speed": headers.SPEED}
    | {"capacity": headers.CAPACITY, "max_mass": headers.PAYLOAD, "cost": headers.PRICE},
    required=("speed or capacity or max_mass or cost",),
    naming=("model", "vehicle"),
    amounts=("count", "cost"),
)
_OF_VEHICLES = re.compile(r"vehicle|agv|amr|fleet|fahrzeug|ftf|flotte")
_MONEY = re.compile(r"^[€$£¥]\s?|\s?([€$£¥]|eur|usd|gbp|chf)$", re.IGNORECASE)
_MOST = 10_000


def among(sheets: list[Sheet], account: Account) -> "VehicleList | None":
    """That of the setting `vehicle_table`, or else the sheet that says that it is one."""
    if (path := account.reading.vehicle_table) is not None:
        account.heard.add("vehicle_table")
        sheets = read_sheets(path, account)
    listings = [listing for sheet in sheets if (listing := find_listing(sheet, VEHICLES, account))]
    named = [each for each in listings if len(each.matches) > 1 and _is_about_vehicles(each)]
    found = named or (listings if path else [])
    if len(found) > 1:
        raise InputError("several sheets could be the vehicle list; save the right one, and --set vehicle_table=FILE")
    if path and not found:
        raise InputError(f"{path}: expected a vehicle list, with any of the columns speed, capacity, max_mass and cost")
    if path:
        name_the_rest(sheets, [found[0].sheet], account)
    return VehicleList(found[0]) if found else None


def _is_about_vehicles(listing: Listing) -> bool:
    words = fold(" ".join([*listing.titles, *listing.head.cells]))
    return len(listing.head.filled) > 1 and ("max_mass" in listing or bool(_OF_VEHICLES.search(words)))


@dataclass
class VehicleList:
    listing: Listing

    def __post_init__(self) -> None:
        """A capacity in kilograms is a payload."""
        matches, head = self.listing.matches, self.listing.head
        for column in matches.pop("capacity", []):
            is_mass = units.kilograms_in(head[column]) or any(
                units.split_unit(row[column])[1] in units.MASS_SYMBOLS for row in self.listing.sheet.rows
            )
            matches.setdefault("max_mass" if is_mass else "capacity", []).append(column)

    @property
    def has_payloads(self) -> bool:
        return "max_mass" in self.listing

    def first_speed(self) -> float | None:
        """In metres a second, for a travel table of distances."""
        with self._naming():
            speeds = (self._speed(row) for row in self.listing.rows if self.listing.text(row, "speed"))
            return next((speed * (unit or 1) for speed, unit in speeds), None)

    def read(self, usual_speed: float | None, capacity_unit: str = "") -> list[dict[str, Any]]:
        """`usual_speed` is that for which the travel times hold, if it is known."""
        listing, vehicles = self.listing, list[dict[str, Any]]()
        with self._naming():
            for row in listing.rows:
                count = listing.number(row, "count") if listing.text(row, "count") else 1.0
                if not count.is_integer() or len(vehicles) + count > _MOST:
                    raise row.error(f"expected a whole number of vehicles, and at most {_MOST:,} in all")
                vehicles += [self._vehicle(row, usual_speed, capacity_unit)] * int(count)
            if not vehicles:
                raise listing.head.error("the list has no vehicle")
            listing.settle()
        listing.account.read.append(counted(len(vehicles), "vehicle"))
        return vehicles

    def _naming(self) -> AbstractContextManager[None]:
        path = self.listing.account.reading.vehicle_table
        return naming(path) if path else nullcontext()

    def _vehicle(self, row: Row, usual_speed: float | None, capacity_unit: str) -> dict[str, Any]:
        listing = self.listing
        given = {key for key in listing.matches if listing.text(row, key).strip("-–—")}
        vehicle: dict[str, Any] = {"name": listing.text(row, "model") or listing.text(row, "vehicle") or None}
        if "speed" in given:
            vehicle["speed"] = self._relative_speed(row, usual_speed)
        if "capacity" in given:
            number, unit = self._with_unit(row, "capacity")
            if unit and capacity_unit and unit != capacity_unit:
                raise row.error(f"this capacity is in {unit}, and that of the data sheet in {capacity_unit}")
            vehicle["capacity"] = listing.sheet.number(row, number, "the capacity")
        if "max_mass" in given:
            vehicle["max_mass"] = kilograms(listing, row, listing.column("max_mass"))
        if "cost" in given:
            cell = listing.text(row, "cost")
            vehicle["cost"] = listing.sheet.number(
                row, _MONEY.sub("", cell) if _MONEY.search(cell) else cell, "the cost"
            )
        return vehicle

    def _with_unit(self, row: Row, key: str) -> tuple[str, str]:
        """The unit follows the number or the header."""
        number, unit = units.split_unit(self.listing.text(row, key))
        stated = re.search(r"(?:[(\[]|\bin )([^)\]]*)|\b(\w+/\w+|mph)$", fold(self.listing.header(key)))
        return number, unit or (stated[stated.lastindex or 0].strip() if stated else "")

    def _speed(self, row: Row) -> tuple[float, float | None]:
        number, unit = self._with_unit(row, "speed")
        if not (speed := self.listing.sheet.number(row, number, "the speed")) or unit not in (
            "",
            *units.METRES_A_SECOND,
        ):
            raise row.error(f"expected a speed above 0, in {', '.join(units.METRES_A_SECOND)} or as a factor")
        return speed, units.METRES_A_SECOND.get(unit)

    def _relative_speed(self, row: Row, usual_speed: float | None) -> float:
        """A number without a unit is in metres a second beside distances, and a factor beside times."""
        (speed, unit), account = self._speed(row), self.listing.account
        if not (unit or account.driven_at):
            return speed
        if (usual := account.driven_at or usual_speed) is None:
            raise row.error("for which speed do the travel times hold? Give it in m/s, as in --set speed=1.2")
        account.heard.add("speed")
        return units.converted(speed, unit or 1, usual)
