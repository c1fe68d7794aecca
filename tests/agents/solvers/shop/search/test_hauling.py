import numpy as np
import pytest

import agvgym
from agvgym.core.kernels.chance import seeded
from agvgym.shop.simulation.pack import pack
from agvgym.shop.simulation.unpack import unpack
from agvgym_agents import solve
from agvgym_agents.solvers.shop.search.annealing import decode
from agvgym_agents.solvers.shop.search.hauling.annealing import _anneal, _restart
from agvgym_agents.solvers.shop.search.hauling.stops import Haul
from agvgym_agents.solvers.shop.search.plan import Cursor, Plan


def busy_cell(seed, **settings):
    return agvgym.generate("cell", seed, **{"transport": 1, "battery": 0, "due_dates": 0, "unload": 0.5} | settings)


@pytest.mark.parametrize("seed", range(12))
def test_the_makespan_that_is_kept_up_piece_by_piece_is_the_checkers(seed):
    data, rng = busy_cell(seed, jobs=(4, 12), vehicles=(1, 4), choices=(2, 4)).to_dict(), np.random.default_rng(seed)
    if seed % 2:  # a plant that is already running
        places = data["locations"]
        data["jobs"] = [job | {"release": 30 * rng.random(), "location": rng.choice(places)} for job in data["jobs"]]
        data["vehicle_states"] = [{"location": rng.choice(places), "free": 9 * n} for n in range(data["vehicles"])]
        data["machine_free"] = {"M1": 55.5, "M2": 1e4 * (seed == 3)}
    state = pack(cell := agvgym.load(data))
    haul, cursor, plan = Haul.on(state), Cursor.on(state), Plan.empty(state)
    plan.genes["option"] = state.steps["first_option"]
    _restart(haul, state, np.arange(len(state.steps)), plan.genes)
    makespans = set()
    for heat in [3.0, 0.3, 0.03] * 8:
        haul.status["best"] = np.inf
        _anneal(haul, state, 301, heat * state.cell["unit"], seeded(int(rng.integers(99999))))
        if haul.status["best"] < np.inf:
            decode(cursor, haul.best(state))
            assert agvgym.check(cell, unpack(cell, cursor.shop)) == pytest.approx(haul.status["best"])
            makespans.add(haul.status["best"])
    assert len(makespans) > 1


def test_it_repeats_under_a_seed_and_beats_the_lookahead_on_a_long_plan():
    cell = busy_cell(3, jobs=20, machines=8, operations=6, choices=3, vehicles=2, travel_ratio=0.5)
    first, second = (solve(cell, "search", iterations=100_000) for _ in range(2))
    assert first.solution == second.solution
    assert first.objective < 0.98 * solve(cell, "rollout").objective
