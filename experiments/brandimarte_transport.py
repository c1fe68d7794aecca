"""`search` on two cores against the best published schedules of the hardest set with vehicles. Ten minutes."""

import json
from pathlib import Path

from common import RESULTS, Page
from sets import SETS

from agvgym.files import read_json, write_atomically
from agvgym_agents import benchmark

SECONDS, RUNS = 60, Path("runs/brandimarte")

table = benchmark(SETS["brandimarte-transport"].files, ["search:threads=2"], RUNS, time_limit=SECONDS)
below = {row.instance: read_json(RUNS / row.file)["solution"] for row in table.itertuples() if row.gap < 0}
write_atomically(RESULTS / "brandimarte_transport-solutions.json", json.dumps(below, separators=(",", ":")) + "\n")
page = Page("Brandimarte's shops with two vehicles", cores="two cores")
page.text(
    f"One run of `search:threads=2` for {SECONDS} s, with seed 0. It was tuned on generated shops alone. The references "
    "are the schedules of an unrefereed study by Albrecht, Frazzon, Coelho and Vieira (2026), which "
    "took up to about 1,000 s each. None is proven optimal. On Mk4, Meng (2025) report 237, which is better than ours."
)
rows = table[["instance", "reference", "objective", "gap"]].to_numpy().tolist()
page.table(["instance", "published", "`search`", "gap, %"], [*rows, ["**mean**", None, None, table["gap"].mean()]])
page.text(
    "## Where we are below",
    "We looked for a difference in the rules, and found none. The study uses the model of Homayouni and Fontes (2021), "
    "as we do: two vehicles and all jobs start at the load station, a job that stays on its machine needs no trip, "
    "buffers have no limit, and nothing returns at the end. It finds its data identical to the files that we use. "
    "[Our schedules](brandimarte_transport-solutions.json) pass our checker; we have not run the study's. The study also "
    "lists lower values than its own for Mk1, 2, 4, 5 and 7, from Dong et al. (2025), who published no schedules. Those "
    "for Mk1, 4 and 5 lie below the study's lower bounds. We claim no record.",
)
