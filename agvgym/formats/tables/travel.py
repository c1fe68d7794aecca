"""A chart as the times of travel."""

import re

from agvgym.errors import InputError
from agvgym.formats.reading import naming
from agvgym.formats.tables import headers, units
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Row, Sheet, fold
from agvgym.formats.tables.chart import Chart
from agvgym.formats.tables.headers import heading
from agvgym.formats.tables.pairs import find_charts
from agvgym.formats.tables.sheets import name_the_rest, read_sheets
from agvgym.formats.tables.times import Span, span
from agvgym.formats.transport import customary_names

Travel = tuple[list[str], list[list[Span]]]  # the places, and from × to
_OF_FLOW = "flow", "trips", "loads", "fluss", "fahrten", "transporte"


def from_file(account: Account, speed: float | None, machines: int = 0) -> Travel | None:
    """Where the `machines` go by their numbers, the table may be a bare matrix."""
    if (path := account.reading.travel_table) is None:
        return None
    account.heard.add("travel_table")
    sheets = read_sheets(path, account)
    with naming(path):
        bare = _bare_chart(sheets[0], machines) if machines and len(sheets) == 1 else None
        if (chart := bare or travel_chart(sheets, account)) is None:
            raise InputError(
                "expected a travel table: the same names along its top and side, or the columns from, to and time"
            )
        name_the_rest(sheets, [chart.sheet], account)
        return read(chart, account, speed)


def _bare_chart(sheet: Sheet, machines: int) -> Chart | None:
    """Only numbers, with the load station first. Spaces may part them."""
    rows = [row for row in sheet.rows if not row.filled[0].startswith("#")]
    lines = [row.filled[0].split() if len(row.filled) == 1 else row.filled for row in rows]
    if not lines or not all(re.fullmatch(r"[\d.,+eE-]*\d", cell) for line in lines for cell in line):
        return None
    for row, line in zip(rows, lines):
        if len(line) != len(lines):
            raise row.error(f"a matrix of {len(lines)} rows needs as many values in each, not {len(line)}")
    if len(lines) <= machines:
        raise InputError(
            f"a matrix without names needs a row for the load station, and then one for each of {machines} machines"
        )
    entries = [(a, b, cell, row) for a, (row, line) in enumerate(zip(rows, lines)) for b, cell in enumerate(line)]
    return Chart(sheet, [], customary_names(len(lines)), entries)


def travel_chart(sheets: list[Sheet], account: Account) -> Chart | None:
    charts = find_charts(sheets, account)
    charts = [each for each in charts if not any(word in fold(" ".join(each.labels)) for word in _OF_FLOW)]
    if len(charts) > 1:
        raise InputError(
            "several sheets could be the travel table; save the right one alone, and --set travel_table=FILE"
        )
    return charts[0] if charts else None


def read(chart: Chart, account: Account, speed: float | None) -> Travel:
    """`speed` is in metres a second. A way that is given in one direction only takes as long in the other."""
    seconds, metres = _units(chart.labels)
    if not seconds and not metres and account.reading.speed:
        metres = 1.0
    times: dict[tuple[int, int], Span] = {}
    for origin, goal, cell, row in chart.entries:
        number, cell_unit = units.split_unit(cell)
        what = f"the value to {chart.names[goal]}"
        if cell_unit in units.METRES or (metres and not cell_unit and ":" not in cell):
            time = _driven(
                chart.sheet.number(row, number, what) * units.METRES.get(cell_unit, metres or 1), speed, row, account
            )
        else:
            time = span(chart.sheet, row, cell, what, seconds, " ".join(chart.labels[:1]))
        if times.setdefault((origin, goal), time) != time:
            raise row.error(f"the way from {chart.names[origin]} to {chart.names[goal]} has another value above")
    chart.settle(account)
    return chart.names, _completed(times, chart, account)


def _units(labels: list[str]) -> tuple[float | None, float | None]:
    """The seconds or the metres in one, by the first label that says. A distance with no unit is in metres."""
    for label in labels:
        if seconds := units.seconds_in(label, m_is_minutes=any(word in fold(label) for word in ("time", "zeit"))):
            return seconds, None
        if metres := units.metres_in(label):
            return None, metres
    is_distance = any(heading(label).startswith(tuple(headers.DISTANCE)) for label in labels)
    return None, 1.0 if is_distance else None


def _driven(metres: float, speed: float | None, row: Row, account: Account) -> Span:
    if speed is None:
        raise row.error("these are distances, so give the vehicles' speed in metres a second, as in --set speed=1.2")
    account.heard.add("speed")
    account.driven_at = speed
    if (remark := f"distances are driven at {speed:g} m/s") not in account.remarks:
        account.remarks.append(remark)
    return Span(units.converted(metres, 1, speed), 1.0)


def _completed(times: dict[tuple[int, int], Span], chart: Chart, account: Account) -> list[list[Span]]:
    places = range(len(chart.names))
    above, below = ([time.amount for (a, b), time in times.items() if sign * (b - a) > 0] for sign in (1, -1))
    if len(places) > 2 and any(above) != any(below):  # a triangle, with zeros for its blanks
        times = {(a, b): time for (a, b), time in times.items() if (b > a) == any(above) or a == b}

    def between(origin: int, goal: int) -> Span:
        if time := times.get((origin, goal)) or times.get((goal, origin)):
            return time
        if origin != goal:
            raise InputError(f"the travel table has no value between {chart.names[origin]} and {chart.names[goal]}")
        return Span(0.0, None)

    if sum(origin != goal for origin, goal in times) < len(places) * (len(places) - 1):
        account.remarks.append("a way that is given once counts for both directions")
    return [[between(origin, goal) for goal in places] for origin in places]
