"""A sheet of names and values that describes the vehicles, as their maker's data sheet does."""

from dataclasses import dataclass, field
from typing import Any

from agvgym.formats.tables import units
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Row, Sheet, fold
from agvgym.formats.tables.headers import heading
from agvgym.formats.tables.times import Span, span

_NAMES = {
    "speed": "speed, travel speed, driving speed, vehicle speed, geschwindigkeit, fahrgeschwindigkeit",
    "vehicles": "vehicles, number of vehicles, agvs, fleet size, fahrzeuge, anzahl fahrzeuge",
    "load": "load, load station, loading station, aufgabestation",
    "unload": "unload, unload station, unloading station, abgabestation",
    "capacity": "capacity, battery capacity, kapazität, batteriekapazität, akkukapazität",
    "current": "current, current draw, power, stromaufnahme, strom, leistung",
    "running_time": "running time, run time, operating time, autonomy, laufzeit, betriebszeit, akkulaufzeit",
    "charge_time": "charge time, charging time, ladezeit, ladedauer",
    "charger": "charger, charging station, ladestation, ladeort",
    "piles": "piles, chargers, charging points, ladeplätze, ladepunkte",
}
_KEYS = {heading(name): key for key, names in _NAMES.items() for name in names.split(",")}
_SPEEDS = {"": 1.0} | units.METRES_A_SECOND
_LASTING_AN_HOUR = {("ah", "a"): 1, ("wh", "w"): 1, ("kwh", "kw"): 1, ("kwh", "w"): 1000, ("wh", "kw"): 0.001}


@dataclass
class DataSheet:
    sheet: Sheet
    rows: dict[str, Row] = field(default_factory=dict)
    taken: set[Row] = field(default_factory=set)

    @staticmethod
    def of(sheet: Sheet) -> "DataSheet | None":
        found = DataSheet(sheet)
        for row in sheet.rows:
            key, cells = _KEYS.get(heading(row.filled[0]), ""), row.filled
            if key and len(cells) > 1 and (key in ("load", "unload", "charger") or cells[1][0].isdigit()):
                if found.rows.setdefault(key, row) is not row:
                    raise row.error(f"the {key.replace('_', ' ')} is given twice")
        return found if found.rows.keys() - {"load", "unload", "charger"} else None

    def _take(self, key: str) -> tuple[Row, str, str]:
        """With its value and its unit, which may follow the name or the value, or have the next cell."""
        self.taken.add(row := self.rows[key])
        label, cell, *rest = row.filled
        number, unit = units.split_unit(cell)
        bracketed = fold(label).replace("[", "(").partition("(")[2].strip(" )]:")
        return row, number, unit or bracketed or fold(rest[0] if rest and len(rest[0]) < 8 else "")

    def _number(self, key: str) -> tuple[float, str]:
        row, number, unit = self._take(key)
        return self.sheet.number(row, number, f"the {key}"), unit

    def _time(self, key: str) -> Span:
        row, number, unit = self._take(key)
        seconds = units.SECONDS.get(unit) or units.seconds_in(row.filled[0])
        if not seconds and ":" not in number:
            raise row.error(f'name the unit of this time, as in "{row.filled[0]} (h)"')
        return span(self.sheet, row, number, f"the {key.replace('_', ' ')}", seconds)

    def speed(self) -> float | None:
        if "speed" not in self.rows:
            return None
        value, unit = self._number("speed")
        if unit not in _SPEEDS or not value:
            raise self.rows["speed"].error(f"expected a speed above 0, in {', '.join(filter(None, _SPEEDS))}")
        return value * _SPEEDS[unit]

    def fleet(self) -> dict[str, Any]:
        """In the JSON layout, but with the battery's times as text with their unit."""
        found: dict[str, Any] = {key: self._name(key) for key in ("load", "unload") if key in self.rows}
        found |= {"vehicles": self._number("vehicles")[0]} if "vehicles" in self.rows else {}
        if not self.rows.keys() & {"running_time", "charge_time"}:
            return found
        times = {key: self._time(key).within(1) for key in ("running_time", "charge_time") if key in self.rows}
        battery: dict[str, Any] = {key: self._number(key)[0] for key in ("capacity", "piles") if key in self.rows}
        if "running_time" not in times and self.rows.keys() >= {"capacity", "current"}:
            (capacity, stored), (current, drawn) = self._number("capacity"), self._number("current")
            if (stored, drawn) not in _LASTING_AN_HOUR or not current:
                raise self.rows["current"].error("expected Ah and A, or kWh and kW; or give the running time")
            times["running_time"] = 3600 * _LASTING_AN_HOUR[stored, drawn] * capacity / current
        battery |= {"charger": self._name("charger")} if "charger" in self.rows else {}
        return found | {"battery": battery | {key: f"{seconds:f} s" for key, seconds in times.items()}}

    def capacity_unit(self) -> str:
        return self._take("capacity")[2] if "capacity" in self.rows else ""

    def _name(self, key: str) -> str:
        return self._take(key)[0].filled[1]

    def settle(self, account: Account) -> None:
        account.skip([row for row in self.sheet.rows if row not in self.taken], "text")
