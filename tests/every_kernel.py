"""A tour that calls every kernel on tiny inputs. As a program it prints what it found, for the test of each mode."""

import json
import sys
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import numpy as np

import agvgym
from agvgym.problems import PROBLEMS
from agvgym_agents import solve
from agvgym_agents.solving.registry import rules_of

ROOT = Path(__file__).parent.parent
SHOP = {"jobs": 3, "machines": 3, "operations": 2, "vehicles": 2, "transport": 1, "battery": 1, "due_dates": 1}
TINY = {
    "cell": SHOP,
    "fleet": SHOP,
    "queue": {"jobs": 12, "vehicles": 3},
    "grid": {"width": 3, "height": 3, "parts": 2, "machines": 2, "operations": 1},
    "tandem": {"stations": 6, "loops": 2},
    "tandem-dispatch": {},
    "plant": {"vehicles": 2, "stations": 3, "hours": 0.15, "battery": 1, "stops": 1, "battery_hours": 0.05},
    "live-cell": {"jobs": 2, "part_types": 2, "machines": 2, "vehicles": 2},
}
PLANNERS = ["search:iterations=200", "policy:samples=2,lookahead=false"]
SOLVED_BY = {
    "cell": [*PLANNERS, "policy:path=cell,samples=2,lookahead=false", "ga:generations=2,population=4"],
    "fleet": ["pso:iterations=2,population=4"],
    "queue": PLANNERS,
    "grid": ["search:iterations=5"],
    "tandem": [*PLANNERS, "vns:iterations=3", "enumeration", "exact"],
    "live-cell": ["policy", "hindsight:passes=1", "replan:solver=rule,seconds=100"],
}


def episode(env_id, **arguments):
    env, rng = gym.make(env_id, **arguments), np.random.default_rng(0)
    env = agvgym.wrappers.Graph(env) if env_id == "agvgym/Cell-v0" else env
    (observation, info), total = env.reset(seed=1), 0.0
    for _ in range(150):
        total += float(observation["candidates"].sum() + np.sum(observation.get("tokens", 0))) / 1000
        observation, reward, over, _, info = env.step(rng.integers(info["action_mask"].sum()))
        total += reward
        if over:
            break
    return total


def by_rules(env_id, instance):
    env, total = gym.make(env_id, instance=instance, view="shortlist").unwrapped, 0.0
    env.reset()
    for action in 1, 0, 2:
        observation, reward, over, *_ = env.step(action)
        total += reward + float(observation.sum())
        if over:
            break
    return total


def tour(names):
    found = {}
    for name in names:
        problem, instance = PROBLEMS[name], agvgym.generate(name, 1, **TINY[name])
        for env_id in problem.env_ids:
            looks = env_id == problem.env_id and not problem.live
            found[env_id] = episode(env_id, generator=problem.generator(**TINY[name]), lookahead=looks, tokens=looks)
            found[f"{env_id} by rules"] = by_rules(env_id, instance)
        for solver in [*rules_of(name), *SOLVED_BY.get(name, ["policy"])]:
            found[f"{name} {solver}"] = solve(instance, solver, time_limit=600).objective
        for env_id in problem.env_ids:
            found[f"{env_id} actions"] = sum(
                gym.make(env_id, instance=instance).unwrapped.actions_for(solve(instance).solution)
            )
        found |= {f"{name} {each.__name__}": each(instance) for each in MORE.get(name, ())}
    return found


def tabu_search(_):
    return solve(
        agvgym.generate("cell", 1, **SHOP | {"transport": 0, "due_dates": 0}), "search", iterations=20
    ).objective


def hauling(cell):
    from agvgym_agents.solvers.shop.search.hauling.annealing import improve
    from agvgym_agents.solving.budget import Budget
    from agvgym_agents.toolbox.rounds import Rounds

    cell = agvgym.load(cell, battery=None, costs={"tardiness": 0})
    return agvgym.check(cell, improve(cell, solve(cell).solution, Rounds(Budget(), 40, 20), 1.0))


def idle_charges(cell):
    from agvgym_agents.solvers.shop.idle_charges import drop

    return agvgym.check(cell, drop(cell, solve(cell, lambda seen: seen["action_mask"].sum() - 1).solution))


def right_rows(cell):
    from agvgym_agents.playing.episodes import EnvConfig
    from agvgym_agents.solvers.shop import lessons

    batch, _ = EnvConfig.of(cell).start([cell])
    return int(lessons.right_rows(batch, lessons.lesson_of(cell, solve(cell).solution)[None]).sum())


def proof_from_nothing(grid):
    from agvgym.grid.simulation.pack import pack
    from agvgym_agents.solvers.grid import exact
    from agvgym_agents.solving.budget import Budget

    exact._place_station(state := pack(grid), exact.ranked_sites(state)[0])
    return agvgym.check(grid, exact._solution(grid, state, exact.JointSearch(state).run(1e9, Budget())[0]))


def with_extras(_):
    cell = agvgym.generate("cell", 1, **SHOP, setups=1, weights=1, costs=1)
    scenario = agvgym.generate("live-cell", 1, **TINY["live-cell"], setups=1, weights=1, objective="costs")
    return (
        solve(cell, "search", iterations=100).objective
        + solve(cell, "atcs").objective
        + solve(scenario, "atcs").objective
    )


def live(plant):
    from agvgym_agents import Dispatcher
    from agvgym_agents.driving.live.durable import DurableDispatcher
    from tests.agents.driving.floor import replay

    DurableDispatcher(plant).warm_up()
    dispatcher = Dispatcher(plant)
    dispatcher.relocate(0, plant.parking[1])
    dispatcher.add_order("cancelled", plant.orders[0].origin, plant.orders[0].destination)
    dispatcher.decide(0)
    return dispatcher.cancel_order("cancelled") + sum(end for _, end in replay(plant, dispatcher))


MORE = {
    "plant": [live],
    "grid": [proof_from_nothing],
    "cell": [with_extras, tabu_search, hauling, idle_charges, right_rows],
}


def untouched_after(work):
    """The kernels that `work` does not call. They must be running as Python."""
    stock, waiting = import_module("agvgym.core.jit.stock"), set()
    plain = stock.with_machine_arithmetic

    def watched(function):
        waiting.add(name := f"{function.__module__}.{function.__name__}")
        return lambda *arguments: waiting.discard(name) or plain(function)(*arguments)

    stock.with_machine_arithmetic = watched
    for root, package in (ROOT, "agvgym"), (ROOT / "agents", "agvgym_agents"):
        for file in (root / package).rglob("*.py"):
            if "@kernel" in file.read_text():
                import_module(".".join(file.relative_to(root).with_suffix("").parts))
    return work(), sorted(waiting)


if __name__ == "__main__":
    print(json.dumps((tour(sys.argv[1:]), []) if sys.argv[1:] else untouched_after(lambda: tour(PROBLEMS))))
