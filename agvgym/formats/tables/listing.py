"""Finding a table in a sheet by its headers, below any title."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property

from agvgym.errors import InputError, unknown
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Row, Sheet, fold, refuse_uncalculated
from agvgym.formats.tables.headers import Kind, heading
from agvgym.formats.tables.totals import totals_among
from agvgym.formats.tables.units import names_a_unit

MOST_TITLE_ROWS = 30


@dataclass
class Listing:
    kind: Kind
    sheet: Sheet
    account: Account
    at: int  # the header's row
    matches: dict[str, list[int]]  # the columns that fit each key, the surest first
    taken: set[int] = field(default_factory=set)  # the columns that were read

    def __contains__(self, key: str) -> bool:
        return key in self.matches

    @property
    def head(self) -> Row:
        return self.sheet.rows[self.at]

    @property
    def titles(self) -> list[str]:
        return [cell for row in reversed(self.sheet.rows[: self.at]) for cell in row.filled] + [self.sheet.name]

    @property
    def missing(self) -> list[str]:
        return [keys for keys in self.kind.required if not any(key in self for key in keys.split(" or "))]

    @cached_property
    def _sorted(self) -> tuple[list[Row], list[Row], list[Row]]:
        """The rows of data, of totals and of remarks."""
        rows, remarks, width = [], [], len(self.head.cells)
        for row in self.sheet.rows[self.at + 1 :]:
            if len(cells := row.filled) == 1 and self.sheet.number_or_none(row, cells[0]) is None:
                remarks.append(row)
            elif len(row.cells) > width and not self.sheet.name:
                raise row.error("the row has more cells than the header; is a decimal comma splitting a number?")
            elif row.cells != self.head.cells:
                rows.append(row)
        naming, amounts = (
            [self.matches[key][0] for key in keys if key in self] for keys in (self.kind.naming, self.kind.amounts)
        )
        totals = dict.fromkeys(totals_among(self.sheet, rows, naming, amounts, self.account))
        if len(totals) == len(rows):
            raise self.head.error("there are no rows of data below the header")
        return [row for row in rows if row not in totals], list(totals), remarks

    @property
    def rows(self) -> list[Row]:
        return self._sorted[0]

    def column(self, key: str) -> int:
        self.taken.add(self.matches[key][0])
        return self.matches[key][0]

    def header(self, key: str) -> str:
        return self.head[self.matches[key][0]]

    def text(self, row: Row, key: str) -> str:
        return row[self.column(key)] if key in self.matches else ""

    def name(self, row: Row, key: str) -> str:
        if not (text := self.text(row, key)):
            raise row.error(f"the {key} is missing")
        return text

    def number(self, row: Row, key: str) -> float:
        return self.sheet.number(row, self.text(row, key), f"the {key}")

    def settle(self) -> None:
        """Name all that nobody has read."""
        account = self.account
        refuse_uncalculated(row[column] for row in self.rows for column in sorted(self.taken))
        for column in range(max(len(row.cells) for row in (self.head, *self.rows))):
            if column not in self.taken and (self.head[column] or any(row[column] for row in self.rows)):
                account.unused.append(self.head[column] or f"column {column + 1}")
        account.skip(self._sorted[1], "totals")
        account.skip([*self.sheet.rows[: self.at], *self._sorted[2]], "text")
        for key, header in (account.reading.columns or {}).items():
            if any(_is_named(self.head[column], header) for column in self.taken):
                account.heard |= {"columns", f"columns.{key}"}


def find_listing(sheet: Sheet, kind: Kind, account: Account) -> Listing | None:
    listing = _likeliest(sheet, kind, account)
    if listing is None or listing.missing:
        return None
    for key, columns in listing.matches.items():
        headers = [fold(listing.head[column]) for column in columns]
        if headers.count(headers[0]) > 1 and key != "alternative":
            raise listing.head.error(f"two columns give the {key}; rename one")
    _lift_units(listing)
    return listing


def _lift_units(listing: Listing) -> None:
    """A row of units below the header becomes a part of it."""
    for row in listing.sheet.rows[listing.at + 1 : listing.at + 2]:
        names = [row[listing.matches[key][0]].strip("-") for key in listing.kind.naming if key in listing]
        has_units = any(map(names_a_unit, row.filled)) or set(row.filled) == {"-"}
        if has_units and not any(names) and all(len(cell) < 12 and not cell[0].isdigit() for cell in row.filled):
            for column, header in enumerate(listing.head.cells):
                if unit := row[column].strip("-()[]"):
                    listing.head.cells[column] = f"{header} ({unit})"
            listing.sheet.rows.remove(row)


def _likeliest(sheet: Sheet, kind: Kind, account: Account) -> Listing | None:
    """Of the rows near the top, the one that names the most columns."""
    mapped = {"job" if key == "part" else key: header for key, header in (account.reading.columns or {}).items()}
    listings = []
    for at, row in enumerate(sheet.rows[:MOST_TITLE_ROWS]):
        ranked: list[tuple[int, int, str]] = []
        for column, cell in enumerate(row.cells):
            if keys := [key for key in kind.columns if key in mapped and _is_named(cell, mapped[key])]:
                ranked.append((-1, column, keys[0]))
            elif cell and (found := kind.known.get(heading(cell))):
                ranked.append((found[1], column, found[0]))
        listings.append(listing := Listing(kind, sheet, account, at, {}))
        for _, column, key in sorted(ranked):
            listing.matches.setdefault(key, []).append(column)
    return max(listings, key=lambda each: (-len(each.missing), len(each.matches)), default=None)


def _is_named(cell: str, header: str) -> bool:
    """With or without a unit that was lifted into it."""
    return fold(" ".join(header.split())) in (fold(cell), fold(cell).rpartition(" (")[0])


def near_miss(sheets: list[Sheet], kinds: Iterable[Kind], account: Account, most_missing: int = 3) -> InputError | None:
    """For a table that almost fits: the columns that were found, and those that were not."""
    listings = [each for kind in kinds for sheet in sheets if (each := _likeliest(sheet, kind, account))]
    best = max(listings, key=lambda each: len(each.matches) - len(each.missing), default=None)
    if best is None or not 0 < len(best.missing) <= min(most_missing, len(best.kind.required) - 1):
        return None
    others = [cell for column, cell in enumerate(best.head.cells) if cell and [column] not in best.matches.values()]
    lines = [
        f"this looks like {best.kind.name}, but it lacks the column(s): {', '.join(best.missing)}",
        "found: " + ", ".join(f"{key} ({best.header(key)!r})" for key in best.matches),
        *([f"not known: {', '.join(map(repr, others[:20]))}"] if others else []),
    ]
    wanted = [keys.partition(" or ")[0] for keys in best.missing]
    for cell in others:
        lines += [f"for {cell!r}, did you mean {key!r}?" for key in get_close_matches(heading(cell), wanted, 1, 0.75)]
    return best.head.error("\n  ".join([*lines, f'name yours with --set "columns.{wanted[0]}=HEADER"']))


def refuse_unmapped(account: Account, kinds: Iterable[Kind]) -> None:
    keys = ["part", *(key for kind in kinds for key in kind.columns)]
    for key, header in (account.reading.columns or {}).items():
        if key not in keys:
            raise InputError(f"columns: {unknown('key', key, keys)}")
        if f"columns.{key}" not in account.heard:
            raise InputError(f"columns.{key}: no table that was read has a column {header!r} to use for that")
