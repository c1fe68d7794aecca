"""Telling totals from data. A row is a total if it says so, or if it lacks a name and adds up other rows."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from agvgym.formats.tables import moments
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Row, Sheet
from agvgym.formats.tables.headers import heading
from agvgym.formats.tables.units import split_unit

_LABELS = (
    "total, totals, sum, grand total, subtotal, sous-total, total général, total general, totale, totaal, totalt, "
    "summe, gesamt, gesamtsumme, zwischensumme, gesamtergebnis, insgesamt, somme, suma, summa, razem, celkem, "
    "yhteensä, összesen, toplam, итого, всего, 合计, 合計, 总计, 總計, 小计, 小計, 합계, Σ, ∑"
)
_WORDS = {heading(label) or label for label in _LABELS.split(", ")}
_ROUNDING = 2e-3
_FEWEST_PARTS = 3  # the sum of two rows is too common to ask about


@lru_cache(10_000)
def says_total(label: str) -> bool:
    return (heading(label) or label) in _WORDS


def is_sum(total: float, parts: float) -> bool:
    """Fractions may have been rounded for print."""
    return total > 0 and abs(total - parts) <= (1e-9 if total % 1 == parts % 1 == 0 else _ROUNDING) * total


def last_row_is_total(row: Row, label: str, account: Account) -> bool:
    """For a row that adds up the others, but could be data. Only the user knows."""
    if account.reading.last_row is None:
        raise row.error(
            f"{label!r:.40} is the sum of the rows above; say what it is with --set last_row=total or last_row=data"
        )
    account.heard.add("last_row")
    return account.reading.last_row == "total"


def totals_among(
    sheet: Sheet, rows: list[Row], naming: Sequence[int], amounts: Sequence[int], account: Account
) -> list[Row]:
    """`naming` are the columns that name a row. The last row is suspect if all its `amounts` are sums."""

    @cache
    def values(column: int) -> np.ndarray:
        return np.array([_amount(sheet, row, column) for row in rows])

    def adds_up(at: int, column: int) -> bool:
        """All the rows above, those since the last total, or (for the first row) all below."""
        above, since = values(column)[:at], found[-1] + 1 if found else 0
        sums = [above.sum() - above[found].sum(), above[since:].sum()] if at else [values(column)[1:].sum()]
        return any(is_sum(values(column)[at], parts) for parts in sums)

    found: list[int] = []
    for at, row in enumerate(rows):
        names = [row[column] for column in naming]
        if any(map(says_total, names)) or (not (names and all(names)) and says_total(row.filled[0])):
            found.append(at)
        elif len(names) > 1 and not all(names):
            # With only one name missing, a repeat of the row above is more likely a slip than a total of one row.
            has_parts = names.count("") > 1 or len(rows) > 2
            if has_parts and any(adds_up(at, column) for column in range(len(row.cells))):
                found.append(at)
        elif amounts and at == len(rows) - 1 and all(adds_up(at, column) for column in amounts):
            is_numbered = bool(names) and names[0][-1:].isdigit()  # as J4 is, and no word for a total
            if (names == [""] and at > 1) or (
                at >= _FEWEST_PARTS and not is_numbered and last_row_is_total(row, row.filled[0], account)
            ):
                found.append(at)
    return [rows[at] for at in found]


def _amount(sheet: Sheet, row: Row, column: int) -> float:
    return sheet.number_or_none(row, split_unit(row[column])[0]) or moments.duration(row[column]) or 0.0
