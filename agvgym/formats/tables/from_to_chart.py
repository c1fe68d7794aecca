"""A tandem system's flow as a from-to chart."""

from typing import Any

from agvgym.formats.tables.account import Account, counted
from agvgym.formats.tables.chart import Chart


def read(chart: Chart, account: Account) -> dict[str, Any]:
    account.read.append(f"the flow between {counted(len(chart.names), 'station')}")
    chart.settle(account)
    return {
        "problem": "tandem",
        "station_names": chart.names,
        "flow": chart.flows(),
        "is_chart": True,
    }
