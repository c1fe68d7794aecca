"""The units that headers, titles and cells name."""

import re
from collections.abc import Iterable

from agvgym.core.data.calendar import SECONDS_IN
from agvgym.formats.tables.cells import Stored, fold


def _table(spellings: dict[float, str]) -> dict[str, float]:
    return {word: size for size, words in spellings.items() for word in words.split()}


SECONDS = _table({
    0.001: "ms msec millisecond milliseconds millisekunden",
    1.0: "s sec secs second seconds sek sekunde sekunden",
    60.0: "min mins minute minutes minuten",
    3600.0: "h hr hrs hour hours std stunde stunden",
    86_400.0: "d day days tag tage tagen",
})  # fmt: skip
METRES = _table({
    0.001: "mm millimetres millimeters millimeter",
    0.01: "cm",
    0.3048: "ft feet foot",
    0.9144: "yd yards",
    1.0: "m metre metres meter meters metern",
    1000.0: "km",
})  # fmt: skip
KILOGRAMS = _table({
    0.001: "gram grams gramm",
    0.028349523125: "oz",
    0.45359237: "lb lbs pounds",
    1.0: "kg kilograms kilogramm",
    1000.0: "tonne tonnes tonnen",
})  # fmt: skip
MASS_SYMBOLS = KILOGRAMS | {"g": 0.001, "t": 1000.0}  # letters count only in brackets or after a number
METRES_A_SECOND = {"m/s": 1, "m/min": 1 / 60, "km/h": 1 / 3.6, "mm/s": 0.001, "ft/s": 0.3048, "mph": 0.44704}
_WORD = r"[^\W\d_]+"
_WITH_UNIT = re.compile(rf"([+-]?[\d.,' ]*\d) ?({_WORD}(?:/{_WORD})?|%)\.?")


def _places(text: str, units: dict[str, float]) -> Iterable[str]:
    """Where a unit may stand: in brackets, after "in", or last, unless it is a letter as in "Hall D"."""
    text = fold(text)
    for inside in re.findall(r"[(\[]([^)\]]*)", text):
        yield from re.findall(_WORD, re.sub(r"^in ", "", inside))[:1]
    yield from re.findall(rf"(?:\bin |_)({_WORD})(?=$|[/,.;)]| per | pro | je )", text)
    last = re.findall(rf"(?:^|[ /,:])({_WORD})(?:(?:/| per | pro | je ).*)?\.?$", text)
    yield from (word for word in last if word not in ("d", "day", "tag") and word in units)


def seconds_in(*texts: str, m_is_minutes: bool = False) -> float | None:
    """By the first that names a unit of time, as "Run (min/pc)", "release_h" and "Times in minutes" do."""
    units = SECONDS | ({"m": 60.0} if m_is_minutes else {})
    return next((units[word] for text in texts for word in _places(text, units) if word in units), None)


def metres_in(*texts: str) -> float | None:
    return next((METRES[word] for text in texts for word in _places(text, METRES) if word in METRES), None)


def kilograms_in(header: str) -> float | None:
    return next((MASS_SYMBOLS[word] for word in _places(header, KILOGRAMS) if word in MASS_SYMBOLS), None)


def names_a_unit(text: str) -> bool:
    return bool(seconds_in(text) or metres_in(text) or kilograms_in(text) or fold(text) in METRES_A_SECOND)


def is_rate(header: str) -> bool:
    """As in "pcs/h"."""
    return any(word in SECONDS for word in re.findall(rf"(?:/ ?|\b(?:per|pro|je) )({_WORD})", header.casefold()))


def pieces_in(header: str) -> float:
    """That a time is for, as in "min/100 pcs"."""
    found = re.search(r"(?:/ ?|\b(?:per|pro|je) )(\d+(?:[.,]000)?)", header.casefold())
    return float(re.sub("[.,]", "", found[1])) or 1.0 if found else 1.0


def split_unit(cell: str) -> tuple[str, str]:
    """A number and the unit after it, as in "45 min"."""
    if isinstance(cell, Stored):
        return cell, cell.unit
    found = None if cell[-1:].isdigit() else _WITH_UNIT.fullmatch(cell)
    return (found[1], found[2].casefold()) if found else (cell, "")


def name_of(seconds: float) -> str:
    return next(name for name, size in SECONDS_IN.items() if size == seconds)


def converted(value: float, source: float | None, target: float | None) -> float:
    """Without the noise of a division, and unchanged where the units are the same or one is unknown."""
    return float(f"{value * source / target:.12g}") if source and target and source != target else value
