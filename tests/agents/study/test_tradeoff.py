import json
from itertools import permutations

import pytest

import agvgym
from agvgym_agents.study.tradeoff import Front


def traced(instance, *names, solver="exact"):
    front = Front(agvgym.load(instance), names, solver, 10, 0)
    front.trace(50, lambda _: None)
    return front


def test_the_front_of_one_machine_is_that_of_all_its_orders():
    times, dues, families = [4, 2, 6, 3, 5], [4, 10, 17, 25, 34], "bacba"
    setups = {"a": {"b": 3, "c": 1}, "b": {"a": 4, "c": 6}, "c": {"a": 2, "b": 5}}
    jobs = [
        {"operations": [{"M": time}], "due": due, "family": family} for time, due, family in zip(times, dues, families)
    ]
    points = set()
    for order in permutations(range(5)):
        clock = late = spent = 0
        for before, job in zip((None, *order), order):
            setup = 0 if before is None else setups[families[before]].get(families[job], 0)
            clock, spent = clock + setup + times[job], spent + setup
            late += max(clock - dues[job], 0)
        points.add((spent, late))
    best = sorted(p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points))
    front = traced({"problem": "cell", "jobs": jobs, "setups": {"M": setups}}, "setup", "tardiness")
    assert [(point.first, point.second) for point in front.points] == best and front.is_whole and len(best) > 2


def test_a_point_in_a_dent_of_the_front_is_found():
    shop = {
        "problem": "cell",
        "jobs": [{"operations": [{"A": 1, "B": 9, "C": 10}]}],
        "costs": {"processing": {"A": 10, "B": 1}},
    }
    assert [(point.first, point.second) for point in traced(shop, "makespan", "processing").points] == [
        (1, 10),
        (9, 9),
        (10, 0),
    ]


def test_a_search_proves_nothing():
    front = traced("cell-10", "makespan", "empty", solver="search:iterations=5000")
    assert not front.is_whole and not any(point.proven for point in front.points)


@pytest.mark.parametrize(
    "words", ["fleet-10 vehicles makespan", "grid-10 makespan swap_distance", "tandem-10 flow penalty"]
)
def test_the_command_lists_and_draws_the_papers_aims(cli, tmp_path, words):
    source, first, second = words.split()
    points = json.loads(
        cli(f"tradeoff {words} --json --points 4 --solver search:iterations=2000 --plot front.png --output front.csv")[
            1
        ]
    )
    assert [point[second] for point in points] == sorted({point[second] for point in points}, reverse=True)
    assert all(agvgym.check(source, point["solution"]) for point in points) and (tmp_path / "front.png").exists()
    assert first in (tmp_path / "front.csv").read_text()


def test_an_unknown_cost_is_named(cli):
    assert "did you mean 'empty'" in cli("tradeoff cell-10 makespan emtpy")[2]
