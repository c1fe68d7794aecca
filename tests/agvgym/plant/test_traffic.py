"""Traffic as a fleet of real vehicles uses it: they are late, and get no more than their reports allow."""

from itertools import combinations
from random import Random

import numpy as np
import pytest

from agvgym.core.jit import kernel
from agvgym.plant.problem.timeline import Log
from agvgym.plant.simulation.decisions import set_up
from agvgym.plant.simulation.pack import order_records, pack_orders
from agvgym.plant.traffic.plans import AT_ONCE, PATIENTLY, reserve, set_stage
from agvgym.plant.traffic.progress import grant, keep_up, report
from agvgym.plant.traffic.state import PASSING, WORKING
from tests.agvgym.plant.layouts import cramped, tangled


@kernel
def start(traffic):
    set_up(traffic)


@kernel
def send(traffic, vehicle, goal, home):
    set_stage(traffic, 0, goal, WORKING, 4.0, 0.0, False)
    set_stage(traffic, 1, home, PASSING, 0.0, 0.0, False)
    return reserve(traffic, vehicle, 2, 0.0, AT_ONCE, 0.0) or reserve(traffic, vehicle, 2, 0.0, PATIENTLY, 0.0)


@kernel
def tick(traffic, reached, lead):
    for vehicle in range(len(reached)):
        report(traffic, vehicle, reached[vehicle])
    keep_up(traffic)
    for vehicle in range(len(reached)):
        grant(traffic, vehicle, lead)


def visits(state, vehicle, first, last):
    ring = state.floor["ring"]
    return state.visits[state.floor["heads"] + vehicle * ring + np.arange(first, last + 1) % ring]


def assert_apart(state, track, reached):
    """By all that each vehicle may be on."""
    held = np.zeros((len(reached), len(state.spots)))
    for vehicle, plan in enumerate(state.plans):
        held[vehicle, visits(state, vehicle, reached[vehicle], plan["granted"])["spot"]] = 1
    assert not any(one @ (other + track.near @ other) for one, other in combinations(held, 2))
    assert ((held @ track.zones > 0).sum(axis=0) <= track.capacities).all()


@pytest.mark.parametrize("layout", [cramped, tangled])
def test_late_and_early_vehicles_neither_meet_nor_jam(layout):
    for seed in range(25):
        plant, r = layout(seed), Random(seed)
        if not plant.traffic:
            continue
        laid = plant.layout
        start(state := pack_orders(plant, laid, order_records(laid, Log.of(plant)), keeps_history=False))
        state.supply["working"], lead = 0, r.choice([0.0, 5.0, 100.0])
        reached, errands = np.zeros(plant.vehicles, int), [4] * plant.vehicles
        while any(errands) or (reached < state.plans["last"]).any():
            state.clock["now"] += r.choice([0.3, 2, 9])
            assert state.clock["now"] < 50_000
            tick(state, reached, lead)
            assert_apart(state, laid.track, reached)
            for vehicle, plan in enumerate(state.plans):
                if errands[vehicle] and reached[vehicle] >= plan["work"]:
                    assert send(state, vehicle, r.randrange(3), laid.first_parking + vehicle)
                    errands[vehicle] -= 1
                reached[vehicle] = min(reached[vehicle] + r.choice([0, 0, 1, 3]), plan["granted"])
