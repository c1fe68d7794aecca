"""A tandem system's flow as a from-to chart."""

from typing import Any

from agvgym.formats.cells import Sheet
from agvgym.formats.tables import find_chart
from agvgym.tandem.problem.instance import PAPERS_TYPES


def read(sheet: Sheet) -> dict[str, Any] | None:
    """Unless settings say otherwise, handling takes 1, and the vehicles are the paper's with a penalty of 1."""
    chart = find_chart(sheet, blanks_are_zero=True)
    return chart and {  # type: ignore[return-value]
        "problem": "tandem",
        "station_names": chart.names,
        "flow": chart.values,
        "handling_times": [1] * len(chart.names),
        "vehicle_types": [{"capacity": capacity, "performance": w, "penalty": 1} for capacity, w in PAPERS_TYPES],
    }
