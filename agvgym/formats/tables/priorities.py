"""From a column of priorities to the weights of jobs or orders."""

import re

from agvgym.formats.tables.cells import Row, fold
from agvgym.formats.tables.headers import heading
from agvgym.formats.tables.listing import Listing
from agvgym.formats.tables.units import MASS_SYMBOLS, split_unit

_OF_MASS = re.compile(r"\b(k?g|t|lbs?|oz|tonnes?|tons?)\b|_kg")
_SAYS_WEIGHT = "weight", "weighting", "gewichtung"
_WORDS = {
    word: float(weight)
    for weight, words in enumerate(["low niedrig", "normal medium mittel", "high hoch", "urgent rush eilig"], start=1)
    for word in words.split()
}


def is_a_mass(listing: Listing) -> bool:
    """Whether the column that seems to hold priorities is a weight in kilograms or the like."""
    header, cells = listing.header("priority"), (row[listing.matches["priority"][0]] for row in listing.rows)
    return bool(_OF_MASS.search(fold(header))) or any(split_unit(cell)[1] in MASS_SYMBOLS for cell in cells)


def weights(listing: Listing) -> list[float | None]:
    """The weight of each row, or None where it has no priority."""
    account, unweighted = listing.account, list[float | None]([None] * len(listing.rows))
    if "priority" not in listing or is_a_mass(listing):
        return unweighted
    account.heard.add("priorities")
    if account.reading.priorities == "ignore":
        return unweighted
    first_rows = {text: row for row in reversed(listing.rows) if (text := listing.text(row, "priority"))}
    is_uniform = len(first_rows) == 1 and all(listing.text(row, "priority") for row in listing.rows)
    known = {text: _weight(listing, row, text, is_uniform) for text, row in reversed(first_rows.items())}
    return [known.get(listing.text(row, "priority")) for row in listing.rows]


def _weight(listing: Listing, row: Row, text: str, is_uniform: bool) -> float | None:
    """A number alone does not tell: 1 is the most urgent in some systems, and the least in others."""
    setting = listing.account.reading.priorities
    if isinstance(setting, dict):
        if (weight := {fold(key): value for key, value in setting.items()}.get(fold(text))) is None:
            raise row.error(f"the priority {text!r:.40} has no weight; give it, as in --set priorities.{text:.40}=2")
        return weight
    if setting == "weights" or heading(listing.header("priority")) in _SAYS_WEIGHT:
        return listing.sheet.number(row, text, "the weight")
    if fold(text) in _WORDS:
        return _WORDS[fold(text)]
    if is_uniform:
        return None
    raise row.error(
        f"how urgent is the priority {text!r:.40}? Give each priority a weight, as in --set priorities.{text:.40}=5; "
        "or use --set priorities=weights if the numbers are weights, or priorities=ignore"
    )
