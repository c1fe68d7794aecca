import copy
import io
import json

import gymnasium as gym
import pytest
from PIL import Image

import agvgym
from agvgym.grid.problem.draw import animate
from tests.helpers import play_at_random, replay

GRID = {
    "problem": "grid", "width": 3, "height": 3, "start": [0, 1], "end": [0, 2], "machines": {"M1": [1, 1]},
    "parts": [[["M1", 2]], [["M1", 1]]], "vehicles": 2, "battery_period": 3, "makespan_cost": 100, "swap_cost": 80,
}  # fmt: skip
SOLUTION = {
    "station": [2, 1],
    "routes": [
        {
            "part": 0,
            "vehicle": 0,
            "start": 0,
            "operations": [1],
            "path": [[0, 1], [1, 1], [1, 1], [1, 1], [1, 2], [0, 2]],
        },
        {
            "part": 1,
            "vehicle": 1,
            "start": 0,
            "operations": [4],
            "path": [[0, 1]] * 4 + [[1, 1], [1, 1], [1, 2], [0, 2]],
        },
    ],
}


def test_a_routing_worked_out_by_hand_replays_move_for_move():
    assert agvgym.check(GRID, SOLUTION) == replay("agvgym/GridMove-v0", GRID, SOLUTION) == 700 + 80 * (1 + 2 + 2)


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda s, a, b: s.update(station=[1, 1]), "not on a free point"),
        (lambda s, a, b: s.update(station=[1, 2]), "is the station"),
        (lambda s, a, b: s["routes"].pop(), "0 routes"),
        (lambda s, a, b: b.update(vehicle=2), "does not exist"),
        (lambda s, a, b: b.update(vehicle=0, start=6, operations=[10]), "all must"),
        (lambda s, a, b: b.update(start=1, operations=[5]), "can only at 0"),
        (lambda s, a, b: a.update(operations=[2]), "does not stand at M1"),
        (lambda s, a, b: a.update(operations=[-4]), "before it is ready"),
        (lambda s, a, b: a["path"].pop(4), "jumps"),
        (lambda s, a, b: a["path"].pop(), "does not finish at the end"),
        (lambda s, a, b: a["path"].append([0, 2]), "after it is delivered"),
        (lambda s, a, b: b["path"].__setitem__(0, [0, 0]), "not from the start"),
        (lambda s, a, b: b["path"].__setitem__(3, [1, 1]), "both at"),
        (lambda s, a, b: a["path"].__setitem__(4, [0, 1]), "swap points"),
    ],
)
def test_each_broken_rule_is_refused(damage, complaint):
    solution = copy.deepcopy(SOLUTION)
    damage(solution, *solution["routes"])
    with pytest.raises(agvgym.RuleError, match=complaint):
        agvgym.check(GRID, solution)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"machines": {"M1": [3, 1]}}, "machine M1 at .3, 1. is off the floor"),
        ({"machines": {"M1": [2, 2]}, "blocked": [[1, 2], [2, 1]]}, "machine M1 at .2, 2. cannot be reached"),
        ({"blocked": [[0, 2]]}, "end at .0, 2. is on a blocked point"),
        ({"width": 1, "height": 4, "start": [0, 0], "end": [0, 3], "machines": {"M1": [0, 1]}}, "no site"),
    ],
)
def test_bad_floors_are_refused(change, complaint):
    with pytest.raises(agvgym.InputError, match=complaint):
        agvgym.load(GRID | change)


def test_a_site_that_cuts_a_route_is_not_offered():
    grid = GRID | {"machines": {"M1": [2, 1]}, "blocked": [[1, 0], [1, 2]]}
    env = gym.make("agvgym/Grid-v0", instance=grid, render_mode="ansi")
    env.reset()
    assert [line[-6:] for line in env.render().splitlines()[1:]] == ["[0, 0]", "[2, 0]", "[2, 2]"]


def test_steering_into_a_jam_is_worse_than_any_routing():
    env = gym.make("agvgym/GridMove-v0", instance=GRID | {"parts": GRID["parts"] * 3, "vehicles": 6})
    infos = [play_at_random(env, seed)[1] for seed in range(10)]
    jams = [info["objective"] for info in infos if not info["feasible"]]
    assert jams and min(jams) > max(100 * 1000, *(info["objective"] for info in infos if info["feasible"]), 0)


def test_a_floor_comes_from_a_map_beside_the_instance(tmp_path):
    (tmp_path / "a.map").write_text("type octile\nheight 3\nwidth 4\nmap\n...@\n....\n..T.\n")
    floorless = {key: value for key, value in GRID.items() if key not in ("width", "height")}
    (tmp_path / "a.json").write_text(json.dumps(floorless | {"map": "a.map"}))
    grid = agvgym.load(tmp_path / "a.json")
    assert (grid.width, grid.height, grid.blocked) == (4, 3, ((3, 0), (2, 2)))


def test_the_animation_has_a_frame_a_tick():
    assert Image.open(io.BytesIO(animate(agvgym.load(GRID), SOLUTION))).n_frames == 8
