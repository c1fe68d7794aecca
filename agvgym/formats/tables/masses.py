"""The masses of jobs, from a column of a routing or an order list."""

import re
from typing import NamedTuple

from agvgym.errors import InputError
from agvgym.formats.tables import headers, units
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Row, fold
from agvgym.formats.tables.headers import heading
from agvgym.formats.tables.listing import Listing
from agvgym.formats.tables.priorities import is_a_mass

_FOR_A_PIECE = re.compile(r"(/ ?|\b(per|pro|je) )(pc|pcs|piece|part|unit|ea|each|st|stk|stück|teil)\b")
_FOR_A_JOB = re.compile(r"(/ ?|\b(per|pro|je) )(lot|los|batch|order|auftrag|job|load)\b")


class Mass(NamedTuple):
    amount: float  # in kilograms, if the table names a unit
    is_of_piece: bool | None  # None where the table does not say


def masses(listing: Listing) -> list[Mass | None]:
    """That of each row. Where no vehicle minds a mass, a column that cannot be read is only left out."""
    none = list[Mass | None]([None] * len(listing.rows))
    candidates = [column for column in listing.matches.get("priority", ()) if units.kilograms_in(listing.head[column])]
    candidates += listing.matches["priority"][:1] if "priority" in listing and is_a_mass(listing) else []
    if (column := next(iter([*listing.matches.get("mass", ()), *candidates]), None)) is None:
        return none
    header, setting = listing.head[column], listing.account.reading.mass_per
    listing.account.heard.add("mass_per")
    says_piece = heading(header) in headers.PIECE_MASS or _FOR_A_PIECE.search(fold(header))
    says_job = heading(header) in headers.WHOLE_MASS or _FOR_A_JOB.search(fold(header))
    is_of_piece = setting == "piece" if setting else True if says_piece else False if says_job else None
    try:
        found = [Mass(kilograms(listing, row, column), is_of_piece) if row[column] else None for row in listing.rows]
    except InputError:
        if listing.account.masses_matter:
            raise
        return none
    listing.taken.add(column)
    return found


def kilograms(listing: Listing, row: Row, column: int) -> float:
    number, unit = units.split_unit(row[column])
    if unit and unit not in units.MASS_SYMBOLS:
        raise row.error(f"{unit!r:.40} is no unit of mass")
    size = units.MASS_SYMBOLS[unit] if unit else units.kilograms_in(listing.head[column])
    return units.converted(listing.sheet.number(row, number, "the mass"), size, 1)


def of_job(name: str, mass: Mass, quantity: float | None, account: Account) -> float | None:
    """None if it is not known whether the quantity multiplies it, and that does not matter."""
    if mass.is_of_piece is None and quantity not in (None, 1):
        if account.masses_matter:
            raise InputError(
                f"is the mass of {name!r:.40} that of one piece, or of all {quantity:g}? "
                "Say which, with --set mass_per=piece or --set mass_per=job"
            )
        account.unused.append("the masses (see --set mass_per)")
        return None
    return float(f"{mass.amount * quantity:.12g}") if mass.is_of_piece and quantity is not None else mass.amount
