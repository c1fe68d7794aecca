"""The rules in the WEPA warehouse, with and without traffic."""

import wepa
from common import Page

from agvgym_agents import solve

page = Page("Rules in a real warehouse")
page.text(
    "The WEPA warehouse as `wepa.py` models it, with 40 vehicles and 3 chargers. Each week starts with full batteries. "
    "`rule` has its default parameters, which were fitted on weeks 1 to 4. The others charge from 30% to 90%, and when they are idle. "
    "Service times are in seconds, and every history has passed the checker."
)
rows = []
for week in wepa.TEST_WEEKS:
    for traffic in True, False:
        plant = wepa.load(week, traffic=traffic)
        for solver in "rule", "nearest", "fifo":
            result = solve(plant, solver)
            figures = map(round, (result.objective, result.metrics["p95"], result.bound))
            rows.append([week, len(plant.orders), "yes" if traffic else "no", f"`{solver}`", *figures])
page.table(["week", "orders", "traffic", "dispatcher", "mean", "95th percentile", "lower bound"], rows)
