"""A plant's orders: logs of release, from and to, or a from-to chart of rates to draw them from."""

import re
from collections.abc import Sequence
from datetime import datetime, time
from typing import Any, NamedTuple

import numpy as np

from agvgym.core.data.calendar import SECONDS_IN
from agvgym.errors import InputError, refuse_beyond
from agvgym.formats.reading import naming
from agvgym.formats.tables import headers
from agvgym.formats.tables.account import Account, counted
from agvgym.formats.tables.bins import BINS, Stations
from agvgym.formats.tables.cells import Row, Sheet, fold
from agvgym.formats.tables.headers import Kind
from agvgym.formats.tables.listing import Listing, find_listing, near_miss, refuse_unmapped
from agvgym.formats.tables.log_rows import sift
from agvgym.formats.tables.log_times import past_midnight, prefer_creation
from agvgym.formats.tables.pairs import PAIRS, find_charts
from agvgym.formats.tables.priorities import weights
from agvgym.formats.tables.sheets import name_the_rest, read_sheets
from agvgym.formats.tables.times import Span, When, counted_from, origin, whens

LOG = Kind(
    "an order log",
    {
        "order": [*headers.ORDER, "id", "name"],
        "release": [name for name in headers.RELEASE if name != "start"] + headers.STAMP,
        "from": headers.ORIGIN,
        "to": headers.DESTINATION,
        "due": headers.DUE,
        "priority": [name for name in headers.PRIORITY if name != "weight"],  # that would be the load's
        "status": headers.STATUS,
        "cancelled": headers.CANCELLED,
    },
    required=("release", "from", "to"),
    naming=("from", "to"),
)
MOST_ORDERS = 2_000_000
_DEFAULT_DAYS = 7
_HOURS_IN = {"minute": 1 / 60, "hour": 1, "day": 24, "week": 168, "month": 730, "year": 8760}
_PER = r"(?:/ ?|\b(?:per|pro|je|a|an|each|am)[ _])"
_PERIODS = {
    "minute": _PER + r"min",
    "hour": _PER + r"(h|hr|hour|std|stunde)\b|hourly|stündlich",
    "day": _PER + r"(d|\w*day|\w*tag|working day)\b|daily|täglich",
    "week": _PER + r"(week|woche)|weekly|wöchentlich",
    "month": _PER + r"(month|monat)|monthly",
    "year": _PER + r"(year|jahr)|annual|yearly|jährlich",
    "shift": _PER + r"(shift|schicht)",
}


class Order(NamedTuple):
    fields: dict[str, Any]  # in the JSON layout, without its times
    times: dict[str, When]
    place: str = ""  # its file and row


def read(account: Account, places: list[str]) -> dict[str, Any]:
    """The keys `orders` and `start`. The names in the files must be among `places`."""
    stations = Stations(places, account)
    orders, paths = list[Order](), account.reading.orders or ()
    for path in paths:
        if [other.resolve() for other in paths].count(path.resolve()) > 1:
            raise InputError(f"{path}: the orders are given twice")
        sheets = read_sheets(path, account, account.reading.sheet)
        with naming(path):
            found = _read_file(sheets, stations, account)
        orders += [order._replace(place=f"{path}: {order.place}") for order in found]
    refuse_unmapped(account, [LOG, PAIRS, BINS])
    orders = _without_repeats(orders, account)
    start = origin([order.times for order in orders], account)
    if start and not account.reading.start:
        start = datetime.combine(start.date(), time(), start.tzinfo)  # so that the time of day is kept
    for order in orders:
        order.fields.update(counted_from(start, order.times, 1.0, 1.0, account))
    account.read += [counted(len(orders), "order"), *([f"from {start:%F %H:%M}"] if start else [])]
    account.tell(", ".join(map(str, paths)))
    return {"orders": [order.fields for order in orders], "start": start}


def _read_file(sheets: list[Sheet], stations: Stations, account: Account) -> list[Order]:
    logs = [log for sheet in sheets if (log := find_listing(sheet, LOG, account))]
    try:
        charts = [] if logs else find_charts(sheets, account)
    except InputError as error:  # the rows of a log whose stations are numbers can look like a broken chart
        raise near_miss(sheets, [LOG], account) or InputError(
            f'{error}. If this is a log, name its columns, as in --set "columns.release=HEADER"'
        ) from None
    if len(logs) + len(charts) > 1:
        raise InputError("several sheets hold orders; pick one with --set sheet=NAME")
    if not (logs or charts):
        raise near_miss(sheets, [LOG], account) or InputError(
            "expected the columns release, from and to, or a from-to chart of orders an hour"
        )
    name_the_rest(sheets, [logs[0].sheet if logs else charts[0].sheet], account)
    if logs:
        return _read_log(logs[0], stations, account)
    account.heard |= {"days", "seed"}
    days, period = account.reading.days or _DEFAULT_DAYS, _period(charts[0].labels)
    hourly = np.array(charts[0].flows()) / _HOURS_IN[period]
    orders = _from_rates(list(map(stations.of, charts[0].names)), hourly, days, account.reading.seed or 0)
    charts[0].settle(account)
    account.remarks.append(f"they are drawn for {days:g} day(s) from rates per {period} (see --set days and seed)")
    return [Order(order, {"release": Span(order["release"], 1.0)}) for order in orders]


def _period(labels: list[str]) -> str:
    """That a chart's numbers are for."""
    found = (
        name for label in labels for name, words in _PERIODS.items() if re.search(words, fold(label).replace("_", " "))
    )
    if (period := next(found, "hour")) not in _HOURS_IN:
        raise InputError("the chart's rates are per shift, whose hours are not known; give them per hour or per day")
    return period


def _read_log(log: Listing, stations: Stations, account: Account) -> list[Order]:
    def station(row: Row, key: str) -> str:
        name = log.name(row, key)
        try:
            return stations.of(name)
        except InputError as error:
            raise row.error(str(error)) from None

    sift(log, account)
    prefer_creation(log)
    orders, all_times = [], past_midnight(log, whens(log, account, numbers_may_be_unix=True))
    for row, times, weight in zip(log.rows, all_times, weights(log)):
        if "release" not in times:
            raise row.error("the release is missing")
        fields = {"from": station(row, "from"), "to": station(row, "to"), "name": log.text(row, "order") or None}
        orders.append(Order(fields if weight is None else fields | {"weight": weight}, times, row.place))
    log.settle()
    return orders


def _without_repeats(orders: list[Order], account: Account) -> list[Order]:
    """A second row of one order and trip may be a second load, or the same load exported twice."""
    setting, trips, kept = account.reading.repeats, set[tuple[str | None, ...]](), []
    account.heard.add("repeats")
    for order in orders:
        name = order.fields.get("name")
        trip = (name, order.fields["from"], order.fields["to"])
        if name is None or trip not in trips or setting == "keep":
            kept.append(order)
        elif setting is None:
            raise InputError(
                f"{order.place}: the order {name!r:.40} has this trip on an earlier row too; use --set repeats=keep "
                "if each row is a load, or repeats=drop if only the first counts"
            )
        trips.add(trip)
    if dropped := len(orders) - len(kept):
        account.unused.append(f"{counted(dropped, 'row')} that repeat an order")
    return kept


def _from_rates(names: Sequence[str], table: np.ndarray, days: float, seed: int) -> list[dict[str, Any]]:
    """A Poisson stream for each pair of stations."""
    rng = np.random.default_rng(seed)
    refuse_beyond(MOST_ORDERS, orders=int(expected := table.sum() * 24 * days))
    releases = np.sort(rng.uniform(0, days * SECONDS_IN["days"], rng.poisson(expected))).round(1)
    pairs: Any = rng.choice(table.size, len(releases), p=table.ravel() / table.sum()) if len(releases) else []
    return [
        {"release": release, "from": names[pair // len(names)], "to": names[pair % len(names)]}
        for release, pair in zip(releases.tolist(), pairs)
    ]
