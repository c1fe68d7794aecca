"""`search` on two cores against the best published schedules of the hardest set with vehicles. Ten minutes."""

from common import Page
from sets import SETS

from agvgym_agents import benchmark

SECONDS = 60

table = benchmark(SETS["brandimarte-transport"].files, ["search:threads=2"], "runs/brandimarte", time_limit=SECONDS)
page = Page("Brandimarte's shops with two vehicles", cores="two cores")
page.text(
    f"One run of `search:threads=2` for {SECONDS} s, with seed 0. It was tuned on generated shops alone. The references "
    "are the best published schedules, from an unrefereed study by Albrecht, Frazzon, Coelho and Vieira (2026), which "
    "took up to about 1,000 s each. None is proven optimal."
)
rows = table[["instance", "reference", "objective", "gap"]].to_numpy().tolist()
page.table(["instance", "published", "`search`", "gap, %"], [*rows, ["**mean**", None, None, table["gap"].mean()]])
page.text(
    "## Where we are below",
    "We looked for a difference in the rules, and found none. The study uses the model of Homayouni and Fontes (2021), "
    "as we do: two vehicles and all jobs start at the load station, a job that stays on its machine needs no trip, "
    "buffers have no limit, and nothing returns at the end. Our schedules pass our checker; we have not run the "
    "study's. Dong et al. (2025) report lower values than the study for five of the ten, without schedules. So we "
    "claim no record.",
)
