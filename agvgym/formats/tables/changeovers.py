"""A changeover matrix, as a square or as rows of from, to and time."""

import re
from collections.abc import Collection

from agvgym.errors import InputError
from agvgym.formats.reading import naming
from agvgym.formats.tables import headers, units
from agvgym.formats.tables.account import Account, counted
from agvgym.formats.tables.cells import Sheet, fold
from agvgym.formats.tables.chart import Chart
from agvgym.formats.tables.headers import Kind
from agvgym.formats.tables.listing import find_listing
from agvgym.formats.tables.pairs import chart_of
from agvgym.formats.tables.sheets import name_the_rest, read_sheets
from agvgym.formats.tables.square import find_square
from agvgym.formats.tables.times import Span, span

_ENDINGS = "", "family", "product", "part", "familie"
CHANGEOVERS = Kind(
    "a list of changeovers",
    {
        "from": [word + ending for word in ("from", "previous", "before", "von", "vorher") for ending in _ENDINGS],
        "to": [word + ending for word in ("to", "next", "after", "nach", "nachher") for ending in _ENDINGS],
        "value": headers.SETUP + headers.TIME + ["value", "wert"],
        "machine": headers.MACHINE,
    },
    required=("from", "to", "value"),
    naming=("from", "to"),
)
_SAYS_SO = re.compile(r"set[ -]?up|change[ -]?over|r(ü|ue)st")

Tables = dict[str, dict[str, dict[str, Span]]]  # by machine or "*", from and to


def among(sheets: list[Sheet], families: Collection[str], account: Account) -> list[Chart]:
    """The charts that say that they hold setups, or whose names are mostly families."""
    known = set(map(fold, families))
    return [
        chart
        for chart in _charts(sheets, account)
        if _SAYS_SO.search(fold(" ".join(chart.labels)))
        or 2 * len(known & set(map(fold, chart.names))) > len(chart.names)
    ]


def from_file(machines: Collection[str], families: Collection[str], account: Account) -> Tables:
    if (path := account.reading.setup_table) is None:
        return {}
    account.heard.add("setup_table")
    sheets = read_sheets(path, account)
    with naming(path):
        if not (charts := _charts(sheets, account)):
            raise InputError(
                "expected changeovers: the same families along its top and side, or the columns from, to and time"
            )
        name_the_rest(sheets, [chart.sheet for chart in charts], account)
        return read(charts, machines, families, account)


def _charts(sheets: list[Sheet], account: Account) -> list[Chart]:
    listings = (find_listing(sheet, CHANGEOVERS, account) for sheet in sheets)
    charts = (chart_of(listing) if listing else find_square(sheet, account) for sheet, listing in zip(sheets, listings))
    return [chart for chart in charts if chart]


def read(charts: list[Chart], machines: Collection[str], families: Collection[str], account: Account) -> Tables:
    """A blank takes no time. A row or a chart that names no machine serves all that have no time of their own."""
    spellings, tables = {fold(name): name for name in families}, Tables()
    known = {fold(name): name for name in machines}
    for chart in charts:
        labels, names = [label for label in chart.labels if label], [spellings.get(fold(n), n) for n in chart.names]
        unit, titled = units.seconds_in(*labels, m_is_minutes=True), _machine_in(labels, known)
        for before, after, cell, row in chart.entries:
            named = chart.listing.text(row, "machine").strip("*-") if chart.listing else ""
            if named and fold(named) not in known:
                account.unused.append(f"the changeovers of {named}, which no operation lists")
                continue
            time = span(chart.sheet, row, cell, f"the changeover to {names[after]}", unit, " ".join(labels[:1]))
            times_after = tables.setdefault(known.get(fold(named), titled), {}).setdefault(names[before], {})
            if times_after.setdefault(names[after], time) != time:
                raise row.error(
                    f"the changeover from {names[before]} to {names[after]} is given twice; "
                    "name each one's machine in a column or in its sheet's name"
                )
        chart.settle(account)
    account.read.append(f"changeovers in {counted(len(tables), 'table')}")
    general = tables.get("*", {})
    return {
        machine: {name: general.get(name, {}) | table.get(name, {}) for name in general | table}
        for machine, table in tables.items()
    }


def _machine_in(labels: list[str], known: dict[str, str]) -> str:
    text = fold(" ".join(labels))
    found = [name for name in known if re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", text)]
    return known[max(found, key=len)] if found else "*"


def in_unit(tables: Tables, unit: float | None, unless_named: float | None) -> dict[str, dict[str, dict[str, float]]]:
    return {
        machine: {a: {b: time.within(unit, unless_named) for b, time in row.items()} for a, row in table.items()}
        for machine, table in tables.items()
    }


def spans_of(tables: Tables) -> list[Span]:
    return [time for table in tables.values() for row in table.values() for time in row.values()]
