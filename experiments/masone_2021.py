"""Table 2 of Masone et al. (2021) on generated stand-ins, and what partial recharging saves. A few minutes."""

import numpy as np
from common import Page, above

import agvgym
from agvgym_agents import solve


def stand_in(jobs: int, seed: int) -> dict:
    """Two vehicles and a recharge of 40, with energy that follows duration and weight, as the paper describes."""
    rng = np.random.default_rng([jobs, seed])
    durations = rng.integers(10, 50, jobs)
    energies = np.minimum(durations * rng.uniform(1.3, 2.1, jobs), 100).round()
    listed = [{"duration": d, "energy": e} for d, e in zip(durations.tolist(), energies.tolist())]
    return {"problem": "queue", "vehicles": 2, "battery_capacity": 100, "charge_time": 40, "jobs": listed}


rows = []
for number, (jobs, seed) in enumerate(((jobs, seed) for jobs in range(6, 10) for seed in range(5)), 1):
    queue = stand_in(jobs, seed)
    bound, company, milp = (
        solve(queue, "psp").bound,
        solve(queue, "psp-r"),
        solve(queue, "milp:backend=scip", time_limit=600),
    )
    partial = solve(agvgym.load(queue, charge_time=None, charge_rate=100 / 40), "exact")
    assert milp.status == partial.status == "optimal"
    figures = [
        figure for result in (company, milp) for figure in (above(result.objective, bound), result.metrics["charges"])
    ]
    rows.append(
        [number, jobs, *figures, above(company.objective, milp.objective), -above(partial.objective, milp.objective)]
    )

page = Page("Masone et al. (2021): the queue")
page.text(
    "The paper's twenty instances are unpublished; these are stand-ins of the same sizes. Gaps are to the battery-free "
    "bound `psp`, in percent. The last column goes past the paper: the makespan saved when a full recharge takes as "
    "long as before, but a vehicle pays only for the energy that it takes. Every optimum is proven."
)
means = np.mean([row[2:] for row in rows], axis=0).tolist()
page.table(
    [
        "instance",
        "jobs",
        "`psp-r` gap",
        "recharges",
        "`milp` gap",
        "recharges",
        "saving, %",
        "partial recharging saves, %",
    ],
    [*rows, ["**mean**", None, *means], ["**the paper's mean**", None, 57.09, 3.55, 36.93, 2.85, 15.93, None]],
)
