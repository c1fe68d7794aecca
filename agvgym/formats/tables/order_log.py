"""A plant's orders: logs of release, from and to, or a from-to chart of rates to draw them from."""

import re
from collections.abc import Sequence
from datetime import datetime, time
from typing import Any

import numpy as np

from agvgym.core.data.calendar import SECONDS_IN
from agvgym.errors import InputError, refuse_beyond
from agvgym.formats.reading import naming
from agvgym.formats.tables import headers
from agvgym.formats.tables.account import Account, counted
from agvgym.formats.tables.bins import BINS, Stations
from agvgym.formats.tables.cells import Row, Sheet
from agvgym.formats.tables.headers import Kind, fold
from agvgym.formats.tables.listing import Listing, find_listing, near_miss, refuse_unmapped
from agvgym.formats.tables.log_rows import sift
from agvgym.formats.tables.pairs import PAIRS, find_charts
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
_REMEMBERED = 100  # rows of one name, among which a copy is sought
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

Order = tuple[dict[str, Any], dict[str, When]]  # with its times apart


def read(account: Account, places: list[str]) -> dict[str, Any]:
    """The keys `orders` and `start`. The names in the files must be among `places`."""
    stations = Stations(places, account)
    orders, paths = list[Order](), account.reading.orders or ()
    for path in paths:
        if [other.resolve() for other in paths].count(path.resolve()) > 1:
            raise InputError(f"{path}: the orders are given twice")
        sheets = read_sheets(path, account, account.reading.sheet)
        with naming(path):
            orders += _read_file(sheets, stations, account)
    refuse_unmapped(account, [LOG, PAIRS, BINS])
    orders = _without_repeats(orders, account)
    start = origin([times for _, times in orders], account)
    if start and not account.reading.start:
        start = datetime.combine(start.date(), time(), start.tzinfo)  # so that the time of day is kept
    for order, times in orders:
        order.update(counted_from(start, times, 1.0, 1.0, account))
    account.read += [counted(len(orders), "order"), *([f"from {start:%F %H:%M}"] if start else [])]
    account.tell(", ".join(map(str, paths)))
    return {"orders": [order for order, _ in orders], "start": start}


def _read_file(sheets: list[Sheet], stations: Stations, account: Account) -> list[Order]:
    logs = [log for sheet in sheets if (log := find_listing(sheet, LOG, account))]
    charts = [] if logs else find_charts(sheets, account)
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
    return [(order, {"release": Span(order["release"], 1.0)}) for order in orders]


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
    orders, weights = [], _weights(log, account)
    for row, times in zip(log.rows, whens(log, account, numbers_may_be_unix=True)):
        if "release" not in times:
            raise row.error("the release is missing")
        order: dict[str, Any] = {"from": station(row, "from"), "to": station(row, "to")}
        order |= {"name": name} if (name := log.text(row, "order")) else {}
        order |= {"weight": weights[log.text(row, "priority")]} if weights else {}
        orders.append((order, times))
    log.settle(account)
    return orders


def _weights(log: Listing, account: Account) -> dict[str, float]:
    """By the text of a priority. A blank one weighs 1."""
    if "priority" not in log:
        return {}
    column, given = (
        log.matches["priority"][0],
        {fold(key): value for key, value in (account.reading.priorities or {}).items()},
    )
    firsts = {row[column]: row for row in reversed(log.rows) if row[column]}
    if given:
        account.heard.add("priorities")
        for text in firsts.keys() - {text for text in firsts if fold(text) in given}:
            raise firsts[text].error(
                f"the priority {text!r:.40} has no weight; give it, as in --set priorities.{text:.40}=2"
            )
        return {"": 1} | {text: given[fold(text)] for text in firsts}
    numbers = {text: log.sheet.number_or_none(row, text) or 0 for text, row in firsts.items()}
    if numbers and min(numbers.values()) > 0:
        account.remarks.append("a priority is read as a weight, so a higher one counts more (see --set priorities.1=5)")
        return {"": 1} | numbers
    account.remarks += [f"priorities need weights, as in --set priorities.{min(firsts):.40}=5"] if firsts else []
    return {}


def _without_repeats(orders: list[Order], account: Account) -> list[Order]:
    """An order's name may also stand for several loads, so by default only a row that says nothing new is left out."""
    setting, seen, kept, again = account.reading.repeats, dict[str, list[Order]](), [], list[str]()
    account.heard.add("repeats")
    for order in orders:
        earlier = seen.setdefault(name, []) if (name := order[0].get("name")) else []
        again += [str(name)] if earlier else []
        if not earlier or setting == "keep" or (setting is None and order not in earlier[-_REMEMBERED:]):
            kept.append(order)
            earlier.append(order)
    if again:
        fates = f"{len(orders) - len(kept):,} of those are left out, and the others driven"
        account.remarks.append(
            f"{counted(len(again), 'row')} repeat the name of an order, first {again[0]!r:.40}; {fates} "
            "(see --set repeats=keep or drop)"
        )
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
