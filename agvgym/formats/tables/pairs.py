"""Finding charts, which may also be rows of from, to and value."""

from agvgym.formats.tables import headers, units
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import MOST_NAMES, Sheet, fold
from agvgym.formats.tables.chart import Chart
from agvgym.formats.tables.headers import Kind, heading
from agvgym.formats.tables.listing import Listing, find_listing
from agvgym.formats.tables.square import find_square

PAIRS = Kind(
    "a list of from, to and value",
    {"from": headers.ORIGIN, "to": headers.DESTINATION, "value": headers.VALUE},
    required=("from", "to", "value"),
    naming=("from", "to"),
)


def find_charts(sheets: list[Sheet], account: Account) -> list[Chart]:
    found = (_listed(sheet, account) or find_square(sheet, account) for sheet in sheets)
    return [chart for chart in found if chart]


def _listed(sheet: Sheet, account: Account) -> Chart | None:
    listing = find_listing(sheet, PAIRS, account)
    return chart_of(listing) if listing else None


def chart_of(listing: Listing) -> Chart:
    """Without a column of values, each row counts 1."""
    chart, places = Chart(listing.sheet, listing.titles, listing=listing), dict[str, int]()
    if "value" in listing:
        chart.labels.insert(0, listing.header("value"))
    beside = next((c for c, cell in enumerate(listing.head.cells) if heading(cell) in ("unit", "einheit", "uom")), None)
    for row in listing.rows:
        for name in (ends := [listing.name(row, "from"), listing.name(row, "to")]):
            if places.setdefault(fold(name), len(places)) == len(chart.names):
                chart.names.append(name)
        if len(places) > MOST_NAMES:
            raise row.error(f"the chart has more places than the limit of {MOST_NAMES:,}")
        cell = listing.text(row, "value") if "value" in listing else "1"
        if beside is not None and (fold(row[beside]) in units.SECONDS or fold(row[beside]) in units.METRES):
            cell = f"{listing.number(row, 'value'):f} {row[beside]}".replace(".", listing.sheet.decimal or ".")
            listing.taken.add(beside)
        chart.add(places[fold(ends[0])], places[fold(ends[1])], cell, row, listing.account)
    return chart
