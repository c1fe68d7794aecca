"""The trials of proofs.py on shops with setups, weights and costs. About ten minutes."""

from common import Page
from proofs import tally

COUNTS = {"cell": 4000, "fleet": 1000}
METHODS = ["exact", "exact, in another unit", "milp", "through the masks"]

page, rows = Page("Setups and costs against brute force"), []
for problem, count in COUNTS.items():
    counts = tally(problem, count, extras=True)
    rows.append(
        [problem, count, counts["wrong"], *(f"{counts[m] - counts[m, 'open']} of {counts[m]}" for m in METHODS)]
    )
page.text(
    "These are [the same trials](proofs.md), with random setups that keep no triangle inequality, random weights, and random prices for every cost. "
    "The last column counts the proven optima that `actions_for` replays in the environment. A replay that reached another value would be wrong. "
    "The rest need a machine that is masked, because a vehicle fresh from the charger could not take the job on from there."
)
page.table(["problem", "instances", "wrong", *METHODS], rows)
