"""Finding a table in a sheet: below any title, by its headers, or as a square chart."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches

from agvgym.formats.cells import Row, Sheet

_MOST_TITLE_ROWS = 30
_TOTALS = {"total", "totals", "sum", "grand total", "subtotal"}


def fold(name: str) -> str:
    """A name without the differences that people do not mean."""
    return unicodedata.normalize("NFKC", name).casefold()


def _heading(cell: str) -> str:
    """A header without its unit, as in "Time (min)"."""
    words = " ".join(re.sub(r"[(\[].*|[_.:#*-]", " ", fold(cell)).split())
    return re.sub(r"(?<=\w) (in )?(ms|s|secs?|seconds|mins?|minutes|h|hours)$", "", words)


@dataclass
class Listing:
    sheet: Sheet
    columns: dict[str, int]
    headers: list[str]
    rows: list[Row]

    @property
    def unused(self) -> list[str]:
        return [header for column, header in enumerate(self.headers) if header and column not in self.columns.values()]

    def header(self, key: str) -> str:
        return self.headers[self.columns[key]]

    def text(self, row: Row, key: str) -> str:
        return row[self.columns[key]] if key in self.columns else ""

    def name(self, row: Row, key: str) -> str:
        if not (text := self.text(row, key)):
            raise row.error(f"the {key} is missing")
        return text

    def number(self, row: Row, key: str) -> float:
        return self.sheet.number(row, self.columns[key], f"the {key}")


def find_listing(sheet: Sheet, headers: Mapping[str, Collection[str]], required: Collection[str]) -> Listing | None:
    """`headers` gives the other names of each column. Unknown columns are ignored, unless they look misspelt."""
    known = {alias: key for key, aliases in headers.items() for alias in (key, *aliases)}
    for at, header in enumerate(sheet.rows[:_MOST_TITLE_ROWS]):
        headings = [_heading(cell) for cell in header.cells]
        near = {
            text: close[0]
            for text in headings
            if text not in known and (close := get_close_matches(text, known, 1, 0.8))
        }
        keys = [known.get(text) for text in headings]
        if not set(required) <= {*keys, *map(known.get, near.values())}:
            continue
        for text, alias in near.items():
            if known[alias] not in keys:
                raise header.error(f"unknown column {text!r}; did you mean {alias!r}?")
        for key in headers:
            if keys.count(key) > 1:
                raise header.error(f"two columns give the {key}")
        rows = [row for row in sheet.rows[at + 1 :] if row.cells != header.cells]
        for row in rows:
            if len(row.cells) > len(header.cells):
                raise row.error("the row has more cells than the header; is a decimal comma splitting a number?")
            if _heading(next(filter(None, row.cells))) in _TOTALS:
                raise row.error("this looks like a row of totals; remove it")
        return Listing(sheet, {key: column for column, key in enumerate(keys) if key}, header.cells, rows)
    return None


@dataclass
class Chart:
    names: list[str]
    values: list[list[float]]  # from × to


def find_chart(sheet: Sheet, blanks_are_zero: bool) -> Chart | None:
    """A square table with the same names along its top and down its side, in any order."""
    for at, header in enumerate(sheet.rows[:_MOST_TITLE_ROWS]):
        rows = sheet.rows[at + 1 :]
        side = min((next(column for column, cell in enumerate(row.cells) if cell) for row in rows), default=0)
        names, labels = header.cells[side + 1 :], [fold(row[side]) for row in rows]
        columns = {fold(name): side + 1 + index for index, name in enumerate(names)}
        if len(names) < 2 or 2 * len(columns.keys() & set(labels)) <= len(names):
            continue
        if len(columns) < len(names) or "" in columns:
            raise header.error("each column needs a name of its own")
        if columns.keys() & _TOTALS:
            raise header.error("this looks like a column of totals; remove it")
        by_name = {}
        for label, row in zip(labels, rows):
            if label not in columns or label in by_name or len(row.cells) > len(header.cells):
                raise row.error(
                    f"the row {row[side]!r:.40} does not fit: each column needs one row of {len(names)} values"
                )
            by_name[label] = row
        for name in names:
            if fold(name) not in by_name:
                raise header.error(f"the column {name!r:.40} has no row")

        def value(origin: str, goal: str, rows: dict[str, Row] = by_name, columns: dict[str, int] = columns) -> float:
            blank = rows[origin][columns[goal]].lower() in ("", "-", "–", "—", "x")
            return (
                0.0
                if blank and (blanks_are_zero or origin == goal)
                else sheet.number(rows[origin], columns[goal], f"the value to {goal}")
            )

        return Chart(names, [[value(origin, goal) for goal in columns] for origin in columns])
    return None
