"""Which way a square chart is to be read. Its rows are the origins, unless its labels say otherwise."""

import re
from collections.abc import Iterable

from agvgym.formats.tables import headers
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Row
from agvgym.formats.tables.chart import Chart
from agvgym.formats.tables.headers import heading

_WORDS = dict.fromkeys([*headers.ORIGIN, "previous", "before", "vorher"], "from")
_WORDS |= dict.fromkeys([*headers.DESTINATION, "next", "after", "nachher"], "to")


def rows_are_targets(chart: Chart, head: Row, above: list[Row], body: list[Row], side: int, account: Account) -> bool:
    """`side` is the column of the rows' names."""
    account.heard.add("chart_rows")
    if account.reading.chart_rows:
        return account.reading.chart_rows == "to"
    corner = " ".join(head.cells[: side + 1])
    at_side = _directions([corner, *(cell for row in body for cell in row.cells[:side])])
    on_top = _directions(cell for row in above[-1:] for cell in row.cells[side + 1 :])
    if pointing_down := _directions(re.findall(r"(\w+) ?[↓▼⇓]", corner)) or _directions(
        re.findall(r"[↓▼⇓] ?(\w+)", corner)
    ):
        return pointing_down[0] == "to"
    if at_side[:1] != ["to"] and on_top != ["from"]:
        return False
    if (at_side == ["to", "from"] and "\\" in corner) or (at_side == ["to"] and on_top == ["from"]):
        return True
    values = {(origin, goal): cell for origin, goal, cell, _ in chart.entries}
    if all(values.get((goal, origin)) == cell for (origin, goal), cell in values.items()):
        return False  # it reads the same both ways
    raise head.error(
        f"{corner or above[-1].filled[0]!r:.40} does not say which way the chart runs; say what the names down its "
        "side are with --set chart_rows=from or chart_rows=to"
    )


def _directions(cells: Iterable[str]) -> list[str]:
    words = (heading(word) for cell in cells for word in re.findall(r"[^\W\d_]+", cell))
    return list(dict.fromkeys(_WORDS[word] for word in words if word in _WORDS))
