"""A listing's columns of times: durations in their units, and moments on one clock."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

from agvgym.core.data.instance import LARGEST
from agvgym.errors import InputError
from agvgym.formats.tables import moments, units
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Row, Sheet, fold
from agvgym.formats.tables.headers import heading
from agvgym.formats.tables.listing import Listing

_UNIT_HEADER = re.compile(r"unit|einh|uom|^(un|eh|me|ze|)$")
_DATE_HEADER = re.compile(r"date|datum|termin|deadline")
_HAS_CLOCK = re.compile(r":|\d{8}[ T]?\d|\d ?[ap]m", re.IGNORECASE)
_YEAR = 366


class Span(NamedTuple):
    amount: float
    seconds: float | None  # in its unit, if it has one

    def within(self, unit: float | None, unless_named: float | None = None) -> float:
        return units.converted(self.amount, self.seconds or unless_named, unit)


When = Span | datetime | None


def span(sheet: Sheet, row: Row, cell: str, what: str, unit: float | None, header: str = "") -> Span:
    """A number in `unit`, a number with its own, or hh:mm:ss, which counts in minutes unless there is a `unit`."""
    if ":" in cell and (seconds := moments.duration(cell)) is not None:
        seconds /= 60 if cell.count(":") == 1 and re.search(r"(?<!:)\b(mm?|min):s", header.lower()) else 1
        return Span(units.converted(seconds, 1, unit or 60), unit or 60.0)
    number, cell_unit = units.split_unit(cell)
    if cell_unit in units.SECONDS:
        return Span(sheet.number(row, number, what), units.SECONDS[cell_unit])
    return Span(sheet.number(row, cell, what), unit)


def durations(listing: Listing, key: str, blank: Span | None = None) -> list[Span]:
    """For each row. Its unit is that of a unit column, or else of the header, or else of the title."""
    header, beside = listing.header(key), _unit_column(listing, key)
    if units.is_rate(header):
        raise listing.head.error(f"{header!r} is a rate, and the {key} must be a time")
    named = units.seconds_in(header, m_is_minutes=True) or units.seconds_in(*listing.titles)
    spans = []
    for row in listing.rows:
        cell, word = listing.text(row, key), "" if beside is None else row[beside].rstrip(".")
        if cell and word and fold(word) not in units.SECONDS:
            raise row.error(f"{word!r:.40} is no unit of time")
        if cell and beside is not None and not word and not named:
            raise row.error(f"the {key} has no unit, and others have")
        unit = units.SECONDS.get(fold(word), named)
        spans.append(blank if blank and not cell else span(listing.sheet, row, cell, f"the {key}", unit, header))
    return spans


def _unit_column(listing: Listing, key: str) -> int | None:
    """The one that is named after a column, or follows it; or the only one, if the column's header names no unit."""
    time_column, header = listing.matches[key][0], listing.header(key)
    columns = [
        column
        for column, cell in enumerate(listing.head.cells)
        if _UNIT_HEADER.search(heading(cell))
        and any(fold(row[column]).rstrip(".") in units.SECONDS for row in listing.rows)
    ]
    named = [column for column in columns if heading(header)[:4] in heading(listing.head[column])]
    shared = columns[:1] if len(columns) == 1 and not units.seconds_in(header) else []
    found = next(iter([column for column in columns if column == time_column + 1] or named or shared), None)
    listing.taken |= set() if found is None else {found}
    return found


def usual_unit(spans: Sequence[Span]) -> float | None:
    """The one that they share, or minutes."""
    named = {each.seconds for each in spans} - {None}
    return 60.0 if len(named) > 1 else next(iter(named), None)


def whens(listing: Listing, account: Account, numbers_may_be_unix: bool = False) -> list[dict[str, When]]:
    """Each row's release and due time."""
    texts = {key: _texts(listing, key) for key in ("release", "due") if key in listing}
    account.heard |= {"dates"} if texts else set()
    day_first = moments.day_comes_first((text for column in texts.values() for text in column), account.reading.dates)
    found: list[dict[str, When]] = [{} for _ in listing.rows]
    for key, column in texts.items():
        header = listing.header(key)
        unit = units.seconds_in(header) or (86_400.0 if fold(header) in ("day", "tag") else None)
        if not unit:
            _refuse_numbers_of_days(listing, header, column, numbers_may_be_unix)
        for times, row, text in zip(found, listing.rows, column):
            if not text:
                continue
            when = _when(listing.sheet, row, text, key, unit, day_first)
            if isinstance(when, datetime):
                is_whole_day = key == "due" and not _HAS_CLOCK.search(text)
                when = _in_zone(when + timedelta(days=1) if is_whole_day else when, account)
            elif ":" in text and not unit and isinstance(release := times.get("release"), datetime):
                when = _next_time_of_day(row, release, when.within(1))
            elif numbers_may_be_unix:
                when = _unix_or_not(row, when, header)
            times[key] = when
    return found


def _in_zone(moment: datetime, account: Account) -> datetime:
    """With a fixed offset, so that a difference across a change of the clocks is the time that passed."""
    account.heard.add("timezone")
    zone = account.reading.timezone
    return (
        moment.replace(tzinfo=timezone(zone.utcoffset(moment) or timedelta())) if zone and not moment.tzinfo else moment
    )


def _next_time_of_day(row: Row, release: datetime, clock: float) -> datetime:
    midnight = release.replace(hour=0, minute=0, second=0, microsecond=0)
    return release + timedelta(seconds=moments.until(row, (release - midnight).total_seconds(), clock))


def _texts(listing: Listing, key: str) -> list[str]:
    """From one column, or from one of dates and one of the times of day."""
    columns = listing.matches[key]
    clocks = [c for c in columns if all(moments.duration(row[c]) is not None for row in listing.rows if row[c])]
    clocks = [column for column in clocks if any(row[column] for row in listing.rows)]
    dates = [column for column in columns if column not in clocks]
    first = next((row[dates[0]] for row in listing.rows if row[dates[0]]), "") if dates else ""
    if not (clocks and re.fullmatch(r"[^:]{6,}( 00:00:00)?", first)):
        return [listing.text(row, key) for row in listing.rows]
    listing.taken |= {dates[0], clocks[0]}
    return [f"{row[dates[0]].removesuffix(' 00:00:00')} {row[clocks[0]]}".strip() for row in listing.rows]


def _when(sheet: Sheet, row: Row, text: str, key: str, unit: float | None, day_first: bool) -> Span | datetime:
    try:
        if not (unit and text.isdigit()) and (date := moments.moment(text, day_first)):
            return date
    except (ValueError, OverflowError) as error:
        raise row.error(f"{text!r:.40} is not a date: {error}") from None
    return span(sheet, row, text, f"the {key}", unit)


def _unix_or_not(row: Row, number: Span, header: str) -> Span | datetime:
    if (seconds := number.within(1)) > 5 * LARGEST:
        raise row.error(f'{seconds:.0f} is too large for seconds; name its unit in the header, as in "{header} (ms)"')
    return moments.from_unix_time(seconds) if seconds > LARGEST else number


def _refuse_numbers_of_days(listing: Listing, header: str, texts: list[str], is_log: bool) -> None:
    """A spreadsheet's dates, once they have lost their format, would pass for plain times."""
    texts = [text.replace(",", ".") for text in texts if text]
    if not texts or not all(re.fullmatch(r"[3-6]\d{4}(\.\d+)?", text) for text in texts):
        return
    is_narrow, says_date = max(map(float, texts)) - min(map(float, texts)) < _YEAR, _DATE_HEADER.search(fold(header))
    if (is_narrow or says_date) if is_log else (is_narrow and says_date):
        raise listing.rows[0].error(
            f"{texts[0]} looks like a spreadsheet's number of a date; format the column as dates, "
            f'or name its unit in the header, as in "{header} (s)"'
        )


def origin(items: Sequence[dict[str, When]], account: Account) -> datetime | None:
    """What dates count from: the setting `start`, or the first release. None if there is neither."""
    times, start = [when for item in items for when in item.values()], account.reading.start
    dates = [when for when in times if isinstance(when, datetime)]
    if dates and (len(dates) < len(times) or len({date.tzinfo is None for date in dates}) > 1):
        raise InputError("the releases and due times mix numbers and dates, or dates with and without a time zone")
    if start is not None:
        account.heard.add("start")
        start = _in_zone(start, account) if dates else start
        return start.replace(tzinfo=(start.tzinfo or dates[0].tzinfo) if dates and dates[0].tzinfo else None)
    releases = [when for item in items if isinstance(when := item.get("release"), datetime)]
    if dates and not releases:
        raise InputError(
            f"due dates need a day to count from, and there is no release; give one, as in --set start={min(dates):%F}"
        )
    return min(releases, default=None)


def counted_from(
    start: datetime | None, item: dict[str, When], unit: float | None, unless_named: float | None, account: Account
) -> dict[str, float]:
    times = {}
    for key, when in item.items():
        if isinstance(when, Span):
            times[key] = when.within(unit, unless_named)
        elif when and start:
            times[key] = max(units.converted((when - start).total_seconds(), 1, unit), 0)
            account.remarks += ["dates before the start count as the start"] if when < start else []
    return times
