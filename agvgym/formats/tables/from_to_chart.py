"""A tandem system's flow as a from-to chart."""

from typing import Any

from agvgym.formats.tables.account import Account, counted
from agvgym.formats.tables.chart import Chart
from agvgym.tandem.problem.instance import PAPERS_TYPES


def read(chart: Chart, account: Account) -> dict[str, Any]:
    """Unless settings say otherwise, handling takes 1, and the vehicles are the paper's with a penalty of 1."""
    account.read.append(f"the flow between {counted(len(chart.names), 'station')}")
    chart.settle(account)
    return {
        "problem": "tandem",
        "station_names": chart.names,
        "flow": chart.flows(),
        "handling_times": [1] * len(chart.names),
        "vehicle_types": [{"capacity": capacity, "performance": w, "penalty": 1} for capacity, w in PAPERS_TYPES],
    }
