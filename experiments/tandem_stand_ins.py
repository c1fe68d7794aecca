"""Write the bundled stand-ins for P1 to P11 of Rahimikelarijani et al. (2020), whose flows are unpublished."""

from itertools import count
from pathlib import Path

import numpy as np

import agvgym
from agvgym.tandem.problem.instance import PAPERS_TYPES
from agvgym_agents import solve

FOLDER = Path(__file__).parent.parent / "agvgym/instances/tandem"
HANDLING = [2, 1, 5, 1, 3, 1, 1, 3, 4]  # of P2 to P4; the others have 1 throughout
# Their table 1: stations, loops, balance and available time. Last comes the largest flow, which is our choice.
TABLE_1 = [
    (6, 2, 0.25, 0.75, 2000, 99), (7, 2, 0.2, 0.8, 1000, 9), (8, 2, 0.25, 0.75, 4000, 9), (9, 2, 0.2, 0.8, 4000, 99),
    (10, 2, 0.15, 0.85, 5000, 99), (12, 3, 0.09, 0.57, 5000, 99), (15, 3, 0.09, 0.57, 5000, 35),
    (17, 3, 0.09, 0.57, 5000, 35), (20, 3, 0.09, 0.57, 5000, 30), (24, 4, 0.05, 0.45, 5000, 30), (30, 5, 0.02, 0.38, 5000, 30),
]  # fmt: skip

references = [line for line in (FOLDER / "reference.csv").read_text().splitlines() if "stand-in" not in line]
for number, (stations, loops, lower, upper, time, largest) in enumerate(TABLE_1, 1):
    for attempt in count():  # until single-load vehicles can serve it too, as table 5 needs
        rng = np.random.default_rng([number, attempt])
        flow = rng.integers(1, largest + 1, (stations, stations)) * (1 - np.eye(stations, dtype=int))
        types = [{"capacity": capacity, "performance": w, "penalty": 1} for capacity, w in PAPERS_TYPES]
        handling = HANDLING[:stations] if 2 <= number <= 4 else [1] * stations
        tandem = agvgym.load(
            {"problem": "tandem", "name": f"stand-in-p{number}", "flow": (flow * (rng.random(flow.shape) < 0.5)).tolist(), "loops": loops},
            handling_times=handling, available_time=time, balance=[lower, upper], vehicle_types=types,
        )  # fmt: skip
        if solve(agvgym.load(tandem, vehicle_types=types[:1]), "search", iterations=200_000).solution:
            break
    agvgym.save(tandem, FOLDER / f"{tandem.name}.json")
    best = solve(tandem, "exact", time_limit=120 if stations <= 20 else 6)
    references.append(
        f"{tandem.name},{f'{best.objective:.6f}' if best.status == 'optimal' else ''},{best.objective:.6f}"
    )
(FOLDER / "reference.csv").write_text("\n".join(references) + "\n")
