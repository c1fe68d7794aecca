"""Whether a plant's figures depend on how it is drawn, and whether its vehicles ever touch."""

import sys
from pathlib import Path
from random import Random
from typing import Any

import sample_sites
from common import Page, above

import agvgym
from agvgym_agents import solve
from agvgym_agents.study.lab import Case, Lab

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.agvgym.plant.layouts import cramped, tangled

FLOORS, FIRST_SEED = 1000, 5000
DRAWINGS: dict[str, dict[str, Any]] = {
    "curves": {"chords": 32, "as_curves": True},
    "4 chords": {"chords": 4},
    "8 chords": {"chords": 8},
    "16 chords": {"chords": 16},
    "8 chords, nodes every 2 m": {"spacing": 2},
    "4 chords, nodes moved by 15 cm": {"chords": 4, "nudge": Random(0)},
    "4 chords, nodes every 4 m and moved by 15 cm": {"chords": 4, "spacing": 4, "nudge": Random(2)},
}


def failures() -> int:
    """`solve` has the checker judge each history."""
    count = 0
    for number in range(FLOORS):
        try:
            solve((cramped, tangled)[number % 2](FIRST_SEED + number), ("rule", "fifo", "nearest")[number % 3])
        except (agvgym.RuleError, RuntimeError) as error:
            print(number, error)
            count += 1
    return count


if __name__ == "__main__":
    orders = sample_sites.stream(Random(0), [*"ABCD"], 3000, 55)
    plants: dict[str, Any] = {
        name: agvgym.load(sample_sites.loop(**keys), orders=orders) for name, keys in DRAWINGS.items()
    }
    means = {name: solve(plant).objective for name, plant in plants.items()}
    (lab := Lab(plants["curves"])).run([Case("rule")], 1)
    page = Page("Geometry and traffic")
    page.text(
        "One loop of 120 m by 40 m with round corners is drawn in several ways. Six vehicles serve the same 3,000 orders "
        f"under `rule`, and are busy for {1 - lab[Case('rule')][0].causes.vehicles['idle']:.0%} of their time."
    )
    page.table(
        ["drawing", "mean service time, s", "against curves, %"],
        [[name, round(mean, 1), round(above(mean, means["curves"]), 1)] for name, mean in means.items()],
    )
    page.text(
        f"The three rules then took turns on {FLOORS:,} random tight floors, with crossing and curved edges, zones, lifts, "
        f"breakdowns and the smallest batteries that are accepted. In {failures()} of them, the checker found an overlap, "
        "a flat battery or an order that was not served."
    )
