"""Unlike vehicles, handling, masses, levels and the price of energy."""

import gymnasium as gym
import numpy as np
import pytest

import agvgym
from agvgym.problems import PROBLEMS
from agvgym.wrappers import Graph
from agvgym_agents import size_fleet, solve
from tests.helpers import LONG, play_at_random, replay

BATTERY = {"capacity": 100, "reserve": 1, "consumption": 1, "mass_consumption": 1, "charge_rate": 2, "charger": "L"}
CELL = {
    "problem": "cell", "locations": ["L", "M1"], "travel": [[0, 4], [4, 0]], "load": "L", "handling": 0.5,
    "jobs": [{"mass": 2, "operations": [{"M1": 3}]}, {"operations": [{"M1": 1}]}],
    "vehicles": [{"speed": 2, "capacity": 10, "max_mass": 2}],
    "battery": BATTERY | {"levels": [0.8, 1]}, "costs": {"energy": 0.5},
}  # fmt: skip
SCHEDULE = {
    "operations": [{"job": j, "operation": 0, "machine": "M1", "start": start} for j, start in enumerate([3, 11])],
    "trips": [{"job": j, "operation": 0, "vehicle": 0, "pickup": pickup} for j, pickup in enumerate([0, 8])],
    "charges": [{"vehicle": 0, "start": 5, "level": 0.8}],
}
ALL = {"unlike_vehicles": 1, "handling": 1, "masses": 1, "levels": 1, "energy": 1}
SMALL = ALL | {"transport": 1, "battery": 1, "jobs": 3, "operations": "1..3", "vehicles": "2..3"}


def test_a_schedule_worked_out_by_hand():
    metrics = agvgym.measure(CELL, SCHEDULE)
    assert [metrics[key] for key in ("objective", "makespan", "energy", "empty", "loaded")] == [18, 12, 12, 2, 4]
    assert metrics["vehicles"][0] | {"loaded": 4, "handling": 2, "charging": 3, "energy": 12} == metrics["vehicles"][0]
    assert replay("agvgym/Cell-v0", CELL, SCHEDULE) == 18


@pytest.mark.parametrize("solver", ["search:iterations=500", "exact", "milp", "rollout"])
def test_solvers_find_that_it_pays_to_stop_charging_early(solver):
    result = solve(CELL, solver, time_limit=LONG)
    assert result.objective == 18 and result.solution["charges"] == SCHEDULE["charges"]


@pytest.mark.parametrize(
    ("changes", "level", "complaint"),
    [
        ({}, 0.9, "level 0.9, which is none of 0.8, 1"),
        ({}, 1, "reaches L at 9"),
        ({"handling": 1}, 0.8, "before the job is ready at 4"),
        ({"vehicles": [{"speed": 2, "capacity": 10, "max_mass": 1}, {}]}, 0.8, "mass of 2 is above its max_mass of 1"),
        ({"vehicles": [{"speed": 2}]}, 0.8, "level 0.8, below the 0.92 that it has"),
        ({"vehicles": [{"speed": 2, "capacity": 8}, {}]}, 0.8, "below the reserve"),
    ],
)
def test_the_checker_names_what_is_broken(changes, level, complaint):
    with pytest.raises(agvgym.RuleError, match=complaint):
        agvgym.check(CELL | changes, SCHEDULE | {"charges": [SCHEDULE["charges"][0] | {"level": level}]})


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        (
            {"jobs": [{"name": "press", "mass": 3, "operations": [{"M1": 3}]}]},
            r"jobs\[0\] \(press\): no vehicle can carry",
        ),
        ({"battery": BATTERY | {"levels": [0.3, 1]}}, "level 0.3 can make any trip"),
        ({"vehicles": [{"capacity": 10}]}, "no battery can make the trip from L to M1"),
        ({"vehicles": [{}, {"speed": 0}]}, r"^vehicles\[1\].speed"),
        ({"vehicles": [{"payload": 1}]}, "payload"),
        ({"vehicles": [{"capacity": 0.5}]}, "below the reserve"),
        ({"vehicles": []}, "needs at least one"),
        ({"battery": BATTERY | {"levels": [80]}}, r"levels\[0\]"),
    ],
)
def test_what_cannot_work_is_refused_by_name(changes, complaint):
    with pytest.raises(agvgym.InputError, match=complaint):
        agvgym.load(CELL | changes)


@pytest.mark.parametrize(("problem", "solver"), [("cell", "ga"), ("fleet", "pso"), ("fleet", "ga-pso")])
def test_the_papers_algorithms_refuse_them(problem, solver):
    with pytest.raises(agvgym.InputError, match="unlike vehicles"):
        solve(CELL | {"problem": problem, "costs": {}}, solver)


def test_an_instance_is_saved_whole(tmp_path):
    agvgym.save(agvgym.load(CELL), tmp_path / "cell.json")
    assert agvgym.load(tmp_path / "cell.json").to_dict() == CELL | {"name": "cell"}


def test_plain_vehicles_in_a_list_give_what_their_number_does():
    listed = agvgym.load("cell-10", vehicles=[{"name": "a"}, {"name": "b"}])
    assert solve(listed).solution == solve(agvgym.load("cell-10", vehicles=2)).solution


def test_twice_the_speed_on_twice_the_travel_changes_nothing_that_an_agent_sees():
    plain = agvgym.generate("cell", 3, battery=1, transport=1)
    fast = agvgym.load(plain, travel=(2 * np.array(plain.travel)).tolist(), vehicles=[{"speed": 2}] * plain.vehicles)
    envs = [gym.make("agvgym/Cell-v0", instance=each) for each in (plain, fast)]
    for env in envs:
        env.reset(seed=0)
    for _ in range(10):
        first, second = (env.step(0)[0] for env in envs)
        assert first["candidates"] == pytest.approx(second["candidates"])


@pytest.mark.parametrize("problem", ["cell", "fleet", "live-cell"])
def test_random_play_never_strands_a_job_and_costs_what_the_checker_says(problem):
    settings = ALL | {"jobs": 8, "objective": "costs"} if problem == "live-cell" else SMALL | {"jobs": 5}
    env, levels = gym.make(PROBLEMS[problem].env_id, generator=settings, reward="cost"), set()
    for seed in range(40):
        _, info = play_at_random(env, seed)
        instance = env.unwrapped.instance
        assert info["feasible"] and agvgym.check(instance, info["solution"]) == pytest.approx(info["objective"])
        assert replay(PROBLEMS[problem].env_id, instance, info["solution"]) <= info["objective"] * (1 + 1e-9)
        levels |= {charge.get("level", 1) for charge in info["solution"]["charges"]}
    assert len(levels) > 2


@pytest.mark.parametrize("problem", ["cell", "fleet", "live-cell"])
@pytest.mark.parametrize("view", ["shortlist", "rules"])
def test_the_first_action_of_a_flat_view_is_the_rule(problem, view):
    for seed in range(8):
        instance = agvgym.generate(problem, seed, **ALL | {"jobs": 10} if problem == "live-cell" else SMALL)
        env, is_over = gym.make(PROBLEMS[problem].env_id, instance=instance, view=view), False
        env.reset(seed=0)
        while not is_over:
            _, _, is_over, _, info = env.step(0)
        assert info["objective"] == pytest.approx(solve(instance, "rule").objective)


@pytest.mark.parametrize("problem", ["cell", "fleet"])
def test_search_reaches_the_proven_optimum_of_small_shops(problem):
    instances = [agvgym.generate(problem, seed, **SMALL) for seed in range(8)]
    optima = [solve(instance, "exact", time_limit=LONG) for instance in instances]
    found = [solve(instance, "search", iterations=100_000, time_limit=LONG).objective for instance in instances]
    assert {each.status for each in optima} == {"optimal"}
    assert sum(np.isclose(found, [each.objective for each in optima])) >= 7


def test_a_low_charge_can_be_made_again_where_it_would_strand_a_job():
    cell = CELL | {
        "vehicles": [{"speed": 2, "capacity": 10}, {"max_mass": 1}],
        "battery": BATTERY | {"levels": [0.7, 1]},
        "jobs": [CELL["jobs"][0], CELL["jobs"][1], CELL["jobs"][0]],
    }
    env = gym.make("agvgym/Cell-v0", instance=cell)
    env.reset()
    for wanted in (
        {"kind": "move", "job": 0}, {"kind": "carry", "vehicle": 0},
        {"kind": "move", "job": 1}, {"kind": "charge", "level": 0.7}, {"kind": "carry", "vehicle": 1},
        {"kind": "move", "job": 2}, {"kind": "charge", "level": 1, "vehicle": 0}, {"kind": "carry", "vehicle": 0},
    ):  # fmt: skip
        rows = env.unwrapped.rows()
        info = env.step(np.flatnonzero(np.all([rows[key] == wanted[key] for key in wanted], axis=0))[0])[-1]
    assert agvgym.measure(cell, info["solution"]) | {"charges": 1, "objective": info["objective"]} == agvgym.measure(
        cell, info["solution"]
    )


@pytest.mark.parametrize("problem", ["cell", "live-cell"])
def test_the_state_and_the_graph_show_what_sets_vehicles_and_jobs_apart(problem):
    cell = CELL | {"vehicles": [*CELL["vehicles"], {}]}
    env = Graph(
        gym.make(PROBLEMS[problem].env_id, instance=cell if problem == "cell" else {"problem": problem, "cell": cell})
    )
    graph, state = env.reset(seed=0)[0], env.unwrapped.state()
    assert state["vehicle_speed"].tolist() == [2, 1] and state["vehicle_capacity"].tolist() == [10, 100]
    assert state["vehicle_max_mass"].tolist() == [2, np.inf] and state["job_mass"].tolist() == [2, 1]
    assert graph["vehicle_terms"][:, 0].tolist() == [1, 0.5] and graph["operation_mass"].ravel().tolist() == [1, 0.5]


def test_a_live_cell_without_surprises_has_the_times_worked_out_by_hand():
    scenario = {"problem": "live-cell", "cell": CELL}
    assert solve(scenario, "hindsight", time_limit=LONG).objective == pytest.approx(18)
    assert solve(scenario, "replan:solver=exact,seconds=60").objective == pytest.approx(18)


def test_size_names_the_mix_with_the_least_objective():
    small, large = {"name": "small", "max_mass": 1, "speed": 2, "cost": 3}, {"name": "large", "cost": 6}
    jobs = [{"mass": mass, "operations": [{"M1": 1}]} for mass in (2, 1, 1, 1)]
    fleet = CELL | {
        "problem": "fleet",
        "battery": None,
        "costs": {},
        "jobs": jobs,
        "vehicles": [small, small, large, large],
    }
    sizes = size_fleet(fleet, time_limit=LONG)
    assert len(sizes) == 6 and all(size.proven and "large" in size.mix for size in sizes)
    assert [size.price for size in sizes] == pytest.approx([2, 3, 4, 4, 5, 6])
    best = min(sizes, key=lambda size: size.objective)
    assert best.objective == pytest.approx(solve(fleet, "exact", time_limit=LONG).objective)
    assert best.objective == pytest.approx(agvgym.check(fleet, best.solution))


def test_a_held_up_vehicle_uses_the_energy_of_its_planned_time():
    scenario = {"problem": "live-cell", "cell": CELL, "factors": [[[3, 3, 1]]] * 2}
    metrics = solve(scenario).metrics
    # The two loads take 6 and 4, and each return to the charger takes 2. The last charge ends after the last job.
    assert metrics["energy"] == metrics["vehicles"][0]["energy"] == 14 and metrics["vehicles"][0]["idle"] == 0
