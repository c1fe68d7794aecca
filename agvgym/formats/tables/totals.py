"""Telling totals from data, in any language: by being the sum."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from agvgym.formats.tables import moments
from agvgym.formats.tables.cells import Row, Sheet
from agvgym.formats.tables.headers import heading
from agvgym.formats.tables.units import split_unit

_WORDS = {"total", "totals", "sum", "grandtotal", "subtotal", "summe", "gesamt", "gesamtsumme", "zwischensumme",
          "gesamtergebnis", "insgesamt"}  # fmt: skip
_ROUNDING = 2e-3


def says_total(label: str) -> bool:
    return label[:1] in "TtSsGgZzIi" and heading(label) in _WORDS


def is_sum(total: float, parts: float) -> bool:
    """Fractions may have been rounded for print."""
    return total > 0 and abs(total - parts) <= (1e-9 if total % 1 == parts % 1 == 0 else _ROUNDING) * total


def totals_among(sheet: Sheet, rows: list[Row], naming: Sequence[int], amounts: Sequence[int]) -> list[Row]:
    """The rows that add up all above them, those since the last total, or all below.

    A row that lacks a name is a total if one amount adds up. Where a single name is all that a row has, every amount
    must, and the name must be unlike its neighbour's.
    """

    @cache
    def running(column: int) -> np.ndarray:
        return np.append(0, np.cumsum([_amount(sheet, row, column) for row in rows]))

    def adds_up(at: int, columns: Sequence[int], least: int, each: bool) -> bool:
        spans = [(found[-1] + 1 if found else 0, at, []), (0, at, found), *([(1, len(rows), [])] if not at else [])]
        for first, end, left_out in spans:
            if end - first - len(left_out) >= least:
                sums = (running(c)[end] - running(c)[first] - sum(own(k, c) for k in left_out) for c in columns)
                if (all if each else any)(is_sum(own(at, column), total) for column, total in zip(columns, sums)):
                    return True
        return False

    def own(at: int, column: int) -> float:
        return _amount(sheet, rows[at], column)

    found: list[int] = []
    for at, row in enumerate(rows):
        names = [row[column] for column in naming]
        if says_total(row.filled[0]) or any(map(says_total, names)):
            found.append(at)
        elif len(names) > 1 and not all(names):
            if adds_up(at, range(len(row.cells)), 1 if names.count("") > 1 else 2, each=False):
                found.append(at)
        elif len(names) < 2 and amounts and len(rows) > 2 and (names or at == len(rows) - 1):
            neighbour = rows[abs(at - 1)]
            if not names or _shape(names[0]) != _shape(neighbour[naming[0]]):
                if adds_up(at, amounts, 2 if names and at == len(rows) - 1 else 3, each=True):
                    found.append(at)
    return [rows[at] for at in found]


def _shape(name: str) -> str:
    """The same for "A" and "B", and for "J9" and "J10"."""
    return "letter" if len(name) == 1 and name.isascii() and name.isalpha() else re.sub(r"\d+", "0", name)


def _amount(sheet: Sheet, row: Row, column: int) -> float:
    return sheet.number_or_none(row, split_unit(row[column])[0]) or moments.duration(row[column]) or 0.0
