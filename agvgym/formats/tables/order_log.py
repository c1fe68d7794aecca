"""A plant's orders: logs of release, from and to, or a from-to chart of rates to draw them from."""

from datetime import datetime, time
from typing import Any, NamedTuple

import numpy as np

from agvgym.errors import InputError
from agvgym.formats.reading import naming
from agvgym.formats.tables import headers, rates
from agvgym.formats.tables.account import Account, counted
from agvgym.formats.tables.bins import BINS, Stations
from agvgym.formats.tables.cells import Row, Sheet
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
    [chart] = charts
    orders = rates.draw(
        list(map(stations.of, chart.names)), np.array(chart.flows()), chart.labels, MOST_ORDERS, account
    )
    chart.settle(account)
    return [Order(order, {"release": Span(order["release"], 1.0)}) for order in orders]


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
