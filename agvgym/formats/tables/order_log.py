"""A plant's orders: logs of release, from and to, or a from-to chart of hourly rates to draw them from."""

from collections.abc import Sequence
from datetime import datetime, time
from typing import Any

import numpy as np

from agvgym.core.data.calendar import SECONDS_IN
from agvgym.errors import InputError, refuse_beyond, unknown
from agvgym.formats.reading import naming
from agvgym.formats.tables import headers
from agvgym.formats.tables.account import Account, counted
from agvgym.formats.tables.cells import Row, Sheet
from agvgym.formats.tables.headers import Kind, fold
from agvgym.formats.tables.listing import Listing, find_listing, near_miss, refuse_unmapped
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
    },
    required=("release", "from", "to"),
    naming=("from", "to"),
)
MOST_ORDERS = 2_000_000
_DEFAULT_DAYS = 7

Order = tuple[dict[str, Any], dict[str, When]]  # with its times apart


def read(account: Account, places: list[str]) -> dict[str, Any]:
    """The keys `orders` and `start`. The names in the files must be among `places`."""
    spellings = {fold(name): name for name in reversed(places)} | {name: name for name in places}
    orders, paths = list[Order](), account.reading.orders or ()
    for path in paths:
        if [other.resolve() for other in paths].count(path.resolve()) > 1:
            raise InputError(f"{path}: the orders are given twice")
        sheets = read_sheets(path, account, account.reading.sheet)
        with naming(path):
            orders += _read_file(sheets, spellings, account)
    refuse_unmapped(account, [LOG, PAIRS])
    start = origin([times for _, times in orders], account)
    if start and not account.reading.start:
        start = datetime.combine(start.date(), time(), start.tzinfo)  # so that the time of day is kept
    timed = [order | counted_from(start, times, 1.0, 1.0, account) for order, times in orders]
    account.read += [counted(len(orders), "order"), *([f"from {start:%F %H:%M}"] if start else [])]
    account.tell(", ".join(map(str, paths)))
    return {"orders": timed, "start": start}


def _read_file(sheets: list[Sheet], spellings: dict[str, str], account: Account) -> list[Order]:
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
        return _read_log(logs[0], spellings, account)
    account.heard |= {"days", "seed"}
    for name in (name for name in charts[0].names if fold(name) not in spellings):
        raise unknown("station", name, spellings.values())
    names = [spellings.get(name) or spellings[fold(name)] for name in charts[0].names]
    days = account.reading.days or _DEFAULT_DAYS
    orders = _from_rates(names, charts[0].flows(), days, account.reading.seed or 0)
    charts[0].settle(account)
    account.remarks.append(f"they are drawn for {days:g} day(s) from hourly rates (see --set days and seed)")
    return [(order, {"release": Span(order["release"], 1.0)}) for order in orders]


def _read_log(log: Listing, spellings: dict[str, str], account: Account) -> list[Order]:
    def station(row: Row, key: str) -> str:
        name = log.name(row, key)
        if (known := spellings.get(name) or spellings.get(fold(name))) is None:
            raise row.error(str(unknown("station", name, spellings.values())))
        return known

    orders = []
    for row, times in zip(log.rows, whens(log, account, numbers_may_be_unix=True)):
        if "release" not in times:
            raise row.error("the release is missing")
        order = {"from": station(row, "from"), "to": station(row, "to")}
        orders.append((order | {"name": name} if (name := log.text(row, "order")) else order, times))
    log.settle(account)
    return orders


def _from_rates(names: Sequence[str], rates: Sequence[Sequence[float]], days: float, seed: int) -> list[dict[str, Any]]:
    """A Poisson stream for each pair of stations."""
    rng, table = np.random.default_rng(seed), np.array(rates)
    refuse_beyond(MOST_ORDERS, orders=int(expected := table.sum() * 24 * days))
    releases = np.sort(rng.uniform(0, days * SECONDS_IN["days"], rng.poisson(expected))).round(1)
    pairs: Any = rng.choice(table.size, len(releases), p=table.ravel() / table.sum()) if len(releases) else []
    return [
        {"release": release, "from": names[pair // len(names)], "to": names[pair % len(names)]}
        for release, pair in zip(releases.tolist(), pairs)
    ]
