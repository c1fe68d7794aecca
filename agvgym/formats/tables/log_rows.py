"""Which rows of a warehouse system's log are orders to drive. Whatever is left out is named."""

import re
from collections.abc import Callable
from fnmatch import translate
from functools import cache, lru_cache

from agvgym.errors import InputError, unknown
from agvgym.formats.tables.account import Account, counted
from agvgym.formats.tables.cells import Row, fold
from agvgym.formats.tables.listing import Listing

_CANCELLED = r"cancell?ed|cancel$|storniert|storno$|abgebrochen|aborted|deleted|gelöscht|void(ed)?$|annulled|withdrawn"
_NEGATED = r"(not|non|no|un|nicht|kein)[ _-]?"
_ABOUT_CANCELLING = re.compile(r"cancel|storn|abgebrochen|abort|delet|gelöscht|annul|withdraw")
_YES = re.compile(r"-?1([.,]0+)?|x|y|yes|t|true|j|ja|wahr|[1-9]\d{3}-.*|\d\d?[./]\d\d?[./].*")  # or the date of it
_NO = re.compile(r"|0([.,]0+)?|-|n|no|f|false|nein|falsch|null|none|nan|nat|0000-?00-?00.*")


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
    unfiltered = list(log.rows)
    for header, patterns in (account.reading.rows or {}).items():
        columns = [column for column, cell in enumerate(log.head.cells) if fold(cell) == fold(header)]
        if not columns:
            raise log.head.error(f"rows: {unknown('column', header, log.head.filled)}")
        matches, before = matcher(patterns), len(log.rows)
        log.rows[:] = [row for row in log.rows if matches(row[columns[0]])]
        log.taken.add(columns[0])
        account.heard.add("rows")
        account.remarks.append(f"the filter on {header} leaves out {counted(before - len(log.rows), 'row')}")
    kept = set(log.rows)
    marked = {row for row in unfiltered if _is_cancelled(log, row, must_know=row in kept)}
    # A later row may cancel an order that has a row of its own.
    trips = {_identity(log, row) for row in marked if log.text(row, "order")}
    if gone := [row for row in log.rows if row in marked or (trips and _identity(log, row) in trips)]:
        account.skip(gone, counted(len(gone), "row") + " of cancelled orders")
        marked.update(gone)
        log.rows[:] = [row for row in log.rows if row not in marked]
    if not log.rows:
        raise InputError("no row is left, once those that are filtered out or cancelled are gone")


def _is_cancelled(log: Listing, row: Row, must_know: bool) -> bool:
    """A value that could mean either is refused, unless a filter on its column has dealt with it."""
    for key in "status", "cancelled":
        verdict = _means_cancelled(fold(log.text(row, key)), is_flag=key == "cancelled")
        if verdict:
            return True
        if verdict is None and must_know and fold(log.header(key)) not in map(fold, log.account.reading.rows or ()):
            header, text = log.header(key), log.text(row, key)
            raise row.error(
                f"does {text!r:.40} under {header!r} mean cancelled? Say which rows to drive, "
                f'as in --set "rows.{header}=!{text:.40}" or --set "rows.{header}=*"'
            )
    return False


@lru_cache(1000)
def _means_cancelled(text: str, is_flag: bool) -> bool | None:
    if re.match(f"{_NEGATED}({_CANCELLED})", text) or (is_flag and _NO.fullmatch(text)):
        return False
    if re.match(rf"(\d+\W+)?({_CANCELLED})", text) or (is_flag and _YES.fullmatch(text)):
        return True
    return None if is_flag or _ABOUT_CANCELLING.search(text) else False


def _identity(log: Listing, row: Row) -> tuple[str, ...]:
    return tuple(fold(log.text(row, key)) for key in ("order", "from", "to"))
