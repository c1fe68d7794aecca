from itertools import pairwise

import numpy as np
import pytest

import agvgym
from agvgym.shop.problem.solution import Schedule
from agvgym.shop.problem.timeline import timelines
from agvgym_agents import solve
from agvgym_agents.solvers.shop.papers.mousavi import _repair
from agvgym_agents.solvers.shop.papers.mousavi_pso import ranks


@pytest.mark.parametrize("name", ["cell-12", "cell-13", "cell-15"])
def test_the_ga_serves_in_order_of_arrival_and_charges_only_when_forced(name):
    shop = agvgym.load(name)
    schedule = Schedule.model_validate(solve(shop, "ga", generations=20).solution)
    starts = {(step.job, step.operation): step.start for step in schedule.operations}
    battery, deliveries = shop.battery, []
    for walk in timelines(shop, schedule):
        deliveries += [
            (a.place, a.end, starts[key])
            for a in walk
            if a.kind == "loaded" and (key := (a.task.job, a.task.operation)) in starts
        ]
        for index in (index for index, activity in enumerate(walk) if activity.kind == "charging"):
            before, origin, destination = walk[index - 3], walk[index + 1].place, walk[index + 3].place
            driving = sum(
                shop.travel_time(*leg) for leg in pairwise([before.place, origin, destination, battery.charger])
            )
            assert before.level - battery.consumption * driving < battery.reserve
    assert schedule.charges
    assert all(a[2] < b[2] for a, b in pairwise(sorted(deliveries)) if a[0] == b[0])


def test_the_papers_repair_and_encoding():
    child = np.array([1, 1, 1, 0, 1, 2])
    _repair(child, np.array([1, 3, 2]))
    assert child.tolist() == [1, 1, 1, 0, 2, 2]
    particle = np.array([[0.2, 0.37, 0.17, 0.51, 0.73, 0.42, 0.93, 0.35, 0.69, 0.84, 0.65, 0.05]])
    assert (ranks(particle)[0] + 1).tolist() == [3, 5, 2, 7, 10, 6, 12, 4, 9, 11, 8, 1]  # their table 2
