"""A plant's orders: logs of release, from and to, or a from-to chart of hourly rates to draw them from."""

import re
from collections.abc import Sequence
from datetime import datetime, time
from pathlib import Path
from typing import Any

from agvgym.core.instance import LARGEST
from agvgym.errors import InputError, unknown
from agvgym.formats import moments
from agvgym.formats.cells import Row, Sheet
from agvgym.formats.reading import Reading, naming, note
from agvgym.formats.sheets import read_sheets
from agvgym.formats.tables import Listing, find_chart, find_listing, fold

_HEADERS = {
    "release": ["release time", "released", "timestamp", "created", "created at", "datetime", "date time", "arrival",
                "order time", "freigabe", "zeitstempel", "zeitpunkt", "erstellt"],
    "date": ["release date", "order date", "day", "datum"],
    "time": ["time of day", "zeit", "uhrzeit"],
    "from": ["origin", "source", "pickup", "pick up", "from station", "von", "quelle"],
    "to": ["destination", "target", "sink", "drop", "drop off", "dropoff", "to station", "nach", "ziel", "senke"],
    "due": ["due date", "due time", "deadline", "termin", "fällig"],
}  # fmt: skip
_DEFAULT_DAYS = 7
_YEAR = 366

Order = dict[str, Any]


def read(reading: Reading, places: list[str], used: set[str]) -> dict[str, Any]:
    """The keys `orders` and, for a log with dates, `first_day`. The names in the files must be among `places`."""
    spellings = {fold(name): name for name in reversed(places)} | {name: name for name in places}
    orders: list[Order] = []
    for path in reading.orders or ():
        if [other.resolve() for other in reading.orders or ()].count(path.resolve()) > 1:
            raise InputError(f"{path}: the orders are given twice")
        sheets = read_sheets(path, reading, used)
        with naming(path):
            orders += _read_file(path, sheets, reading, spellings, used)
    return _on_one_clock(orders)


def _read_file(
    path: Path, sheets: list[Sheet], reading: Reading, spellings: dict[str, str], used: set[str]
) -> list[Order]:
    logs = [log for sheet in sheets if (log := find_listing(sheet, _HEADERS, ["from", "to"]))]
    charts = [] if logs else [chart for sheet in sheets if (chart := find_chart(sheet, blanks_are_zero=True))]
    if len(logs) + len(charts) > 1:
        raise InputError("several sheets hold orders; pick one with --set sheet=NAME")
    if logs:
        used.add("dates")
        others = [f"sheet {sheet.name}" for sheet in sheets if sheet.rows and sheet is not logs[0].sheet]
        return _read_log(path, logs[0], others, reading, spellings)
    if not charts:
        raise InputError("expected the columns release, from and to, or a from-to chart of orders an hour")
    from agvgym.plant.generator.demand import from_rates

    used |= {"days", "seed"}
    for name in (name for name in charts[0].names if fold(name) not in spellings):
        raise unknown("station", name, spellings.values())
    names, days = (
        [spellings.get(name) or spellings[fold(name)] for name in charts[0].names],
        reading.days or _DEFAULT_DAYS,
    )
    orders = from_rates(names, charts[0].values, days, reading.seed or 0)
    note(f"{path}: drew {len(orders):,} orders for {days:g} day(s) from its hourly rates; see --set days and seed")
    return orders


def _read_log(
    path: Path, log: Listing, other_sheets: list[str], reading: Reading, spellings: dict[str, str]
) -> list[Order]:
    keys = [key for key in ("release", "date", "time") if key in log.columns]
    if not keys:
        raise InputError("the orders need a column release, with seconds or dates")
    if "release" in keys:  # with a date beside it, it may be only the time of day
        is_clock = "date" in keys and all(moments.duration(log.text(row, "release")) is not None for row in log.rows)
        keys = ["date", "release"] if is_clock else ["release"]
    unused = [*log.unused, *(log.header(key) for key in ("date", "time") if key in log.columns and key not in keys)]
    if unused or other_sheets:
        note(f"{path}: not used: {', '.join(unused + other_sheets)}")
    day_first = moments.day_comes_first(
        (log.text(row, key) for row in log.rows for key in (*keys, "due")), reading.dates
    )

    def station(row: Row, key: str) -> str:
        name = log.name(row, key)
        if (known := spellings.get(name) or spellings.get(fold(name))) is None:
            raise row.error(str(unknown("station", name, spellings.values())))
        return known

    _refuse_numbers_of_days(log, keys[0])
    orders = []
    for row in log.rows:
        order = {"release": _when(log, row, keys, day_first), "from": station(row, "from"), "to": station(row, "to")}
        orders.append(order | {"due": _when(log, row, ["due"], day_first)} if log.text(row, "due") else order)
    if not orders:
        raise InputError("there are no orders below the header")
    return orders


def _refuse_numbers_of_days(log: Listing, key: str) -> None:
    """A spreadsheet's dates, once they have lost their format, would pass for a few seconds in the morning."""
    texts, header = [log.text(row, key).replace(",", ".") for row in log.rows], log.header(key)
    if not texts or moments.seconds_in_unit(header) or not all(re.fullmatch(r"[3-6]\d{4}(\.\d+)?", t) for t in texts):
        return
    if key == "date" or max(map(float, texts)) - min(map(float, texts)) < _YEAR:
        raise log.rows[0].error(
            f"{texts[0]} looks like a spreadsheet's number of a date; format the column as dates, "
            f'or name its unit in the header, as in "{header} (s)"'
        )


def _when(log: Listing, row: Row, keys: Sequence[str], day_first: bool) -> float | datetime:
    """From one column, or from a date and a time of day."""
    text = log.name(row, keys[0])
    if len(keys) > 1:
        text = f"{text.removesuffix(' 00:00:00')} {log.name(row, keys[1])}"
    try:
        if date := moments.moment(text, day_first):
            return date
    except ValueError as error:
        raise row.error(f"{text!r:.40} is not a date: {error}") from None
    if len(keys) > 1:
        raise row.error(f"expected a date and a time of day, found {text!r:.40}")
    if (seconds := moments.duration(text)) is not None:
        return seconds
    header, number = log.header(keys[0]), log.number(row, keys[0])
    seconds = number * (moments.seconds_in_unit(header) or (86_400 if fold(header) == "day" else 1))
    if seconds > 5 * LARGEST:
        raise row.error(f'{text} is too large for seconds; name its unit in the header, as in "{header} (ms)"')
    return moments.from_unix_time(seconds) if seconds > LARGEST else seconds


def _on_one_clock(orders: list[Order]) -> dict[str, Any]:
    """Dates count from the midnight before the first release."""
    times = [order[key] for order in orders for key in ("release", "due") if key in order]
    kinds = {("local" if each.tzinfo is None else "zoned") if isinstance(each, datetime) else "" for each in times}
    if len(kinds) > 1:
        raise InputError("the orders mix seconds and dates, or dates with and without a time zone")
    if not any(kinds):
        return {"orders": orders, "first_day": None}
    first = min(order["release"] for order in orders)
    midnight = datetime.combine(first.date(), time(), first.tzinfo)
    for order in orders:
        order |= {key: max((order[key] - midnight).total_seconds(), 0) for key in ("release", "due") if key in order}
    return {"orders": orders, "first_day": first.date()}
