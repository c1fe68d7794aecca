"""Which rows of a warehouse system's log are orders to drive. Whatever is left out is named."""

import re
from collections.abc import Callable
from fnmatch import translate
from functools import cache

from agvgym.errors import InputError, unknown
from agvgym.formats.tables.account import Account, counted
from agvgym.formats.tables.cells import Row
from agvgym.formats.tables.headers import fold
from agvgym.formats.tables.listing import Listing

_CANCELLED = re.compile(r"cancel|storn|abgebrochen|abort|delet|gelöscht|void|annul")
_YES = {"1", "x", "y", "yes", "true", "j", "ja", "wahr"}


def matcher(patterns: str) -> Callable[[str], bool]:
    """For patterns with `*` and `?`, between commas. One that begins with `!` excludes."""
    parts = [fold(part.strip()) for part in patterns.split(",")]
    wanted = [re.compile(translate(part)) for part in parts if not part.startswith("!")]
    barred = [re.compile(translate(part[1:])) for part in parts if part.startswith("!")]

    @cache
    def matches(text: str) -> bool:
        is_wanted = not wanted or any(each.match(fold(text)) for each in wanted)
        return is_wanted and not any(each.match(fold(text)) for each in barred)

    return matches


def sift(log: Listing, account: Account) -> None:
    """Keep the rows that pass the setting `rows`, and that are not cancelled."""
    cancelled = [row for row in log.rows if _is_cancelled(log, row)]
    # A later row may cancel an order that has a row of its own.
    keys, marked = {_identity(log, row) for row in cancelled if log.text(row, "order")}, set(cancelled)
    for header, patterns in (account.reading.rows or {}).items():
        columns = [column for column, cell in enumerate(log.head.cells) if fold(cell) == fold(header)]
        if not columns:
            raise log.head.error(f"rows: {unknown('column', header, log.head.filled)}")
        matches, before = matcher(patterns), len(log.rows)
        log.rows[:] = [row for row in log.rows if matches(row[columns[0]])]
        log.taken.add(columns[0])
        account.heard.add("rows")
        account.remarks.append(f"the filter on {header} leaves out {counted(before - len(log.rows), 'row')}")
    if gone := [row for row in log.rows if row in marked or (keys and _identity(log, row) in keys)]:
        account.skip(gone, counted(len(gone), "row") + " of cancelled orders")
        marked.update(gone)
        log.rows[:] = [row for row in log.rows if row not in marked]
    if not log.rows:
        raise InputError("no row is left, once those that are filtered out or cancelled are gone")


def _is_cancelled(log: Listing, row: Row) -> bool:
    status, flag = fold(log.text(row, "status")), fold(log.text(row, "cancelled"))
    return bool(_CANCELLED.search(status) or _CANCELLED.search(flag)) or flag in _YES


def _identity(log: Listing, row: Row) -> tuple[str, ...]:
    return tuple(fold(log.text(row, key)) for key in ("order", "from", "to"))
