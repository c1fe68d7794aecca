"""The shop's strongest metaheuristic: annealing in rounds, or tabu search where there are no vehicles."""

from collections.abc import Iterator
from itertools import cycle
from typing import Literal

import numpy as np

import agvgym
from agvgym.core.chance import seeded
from agvgym.core.compile import NEVER, NONE
from agvgym.core.instance import Solution
from agvgym.shop.instance import Shop
from agvgym.shop.pack import options_taken, pack, unpack
from agvgym.shop.state import State
from agvgym_agents.budget import Budget
from agvgym_agents.options import Count
from agvgym_agents.result import Finding
from agvgym_agents.rounds import Rounds
from agvgym_agents.shop import annealing, rules, tabu
from agvgym_agents.shop.annealing import Annealer
from agvgym_agents.shop.plan import Cursor, Plan


def solve(
    shop: Shop, budget: Budget, *, iterations: Count | None = None, charging: Literal["free", "forced"] = "free"
) -> Finding:
    """Never worse than `rule`, from whose schedule it starts."""
    state = pack(shop)
    floor = float(state.episode["cost"]) + 1e-9
    start = rules.solve("balanced", shop, budget).solution
    if start is not None:
        budget.record(0, agvgym.check(shop, start))
    if shop.vehicles or shop.tardiness_cost or shop.settled_by:
        used = len({trip["vehicle"] for trip in start["trips"]}) if start else shop.vehicles
        rounds = Rounds(budget, iterations, chunk=max(min(2000, 2 * 10**6 // len(state.steps)), 10))
        found = _anneal(shop, state, rounds, floor, used, charging == "free")
    else:
        found = _tabu(shop, state, Rounds(budget, iterations, chunk=max(10**5 // len(state.steps), 1)), floor)
    return Finding(found or start, curve=budget.curve)


def _best_so_far(rounds: Rounds) -> float:
    return rounds.budget.curve[-1][2] if rounds.budget.curve else NEVER


def _tabu(shop: Shop, state: State, rounds: Rounds, floor: float) -> Solution:
    rng = seeded(rounds.budget.seed)
    rules.dispatch(state, rules.BALANCED, 0.0, rng)
    walk = tabu.Tabu.on(state)
    tabu.search(state, walk, 1, rng)
    for count, _ in rounds.round(NEVER):
        tabu.search(state, walk, count, rng)
        rounds.record(shop.makespan_weight * walk.status["best"])
        if _best_so_far(rounds) <= floor:
            break
    state.visits["place"], state.visits["start"] = walk.best["machine"][:-1], walk.best["head"][:-1]
    return unpack(shop, state)


def _anneal(shop: Shop, state: State, rounds: Rounds, floor: float, used: int, charges_freely: bool) -> Solution | None:
    rng, annealer, best = seeded(rounds.budget.seed), Annealer.on(state), None
    steps, unit = len(state.steps), state.cell["unit"] * max(shop.makespan_weight, shop.tardiness_cost, 1e-9)
    # Short plans gain from many hot rounds, long ones from a single cool one.
    heat = unit * float(np.clip(0.65 * (4.5 / steps) ** 0.7, 0.09, 0.28))
    length = 100 * steps**2 * max(steps / 30, 1) ** 2
    annealer.status["charges_freely"] = charges_freely
    scores: dict[int, float] = {}
    # The best heat depends on how much the vehicles matter, so the rounds take turns.
    for (fleet, share), warmth in zip(_fleets(shop, used, scores), cycle([1, 0.4])):
        _start(state, annealer.trial, fleet, 0.3 if scores else 0.0, rng)
        annealing.restart(annealer, fleet)
        improved = False
        for count, progress in rounds.round(length, share):
            annealing.anneal(annealer, count, warmth * heat * 0.15**progress, rng)
            improved |= annealer.status["best"] < _best_so_far(rounds) - 1e-9
            rounds.record(annealer.status["best"])
            if annealer.status["best"] <= floor:
                break
        scores[fleet] = min(annealer.status["best"], scores.get(fleet, NEVER))
        if improved:
            cursor = Cursor.on(state)
            cursor.shop.cell["vehicles"] = fleet
            annealing.decode(cursor, annealer.best)
            best = unpack(shop, cursor.shop)
        if rounds.over or _best_so_far(rounds) <= floor:
            break
    return best


def _fleets(shop: Shop, used: int, scores: dict[int, float]) -> Iterator[tuple[int, float]]:
    """The vehicles for each round, and its share of the run. `scores` has the best objective of each so far."""
    if not shop.vehicle_price or not shop.vehicles:
        yield from cycle([(shop.vehicles, 1.0)])
    yield max(used, 1), 0.04
    for place in cycle([0, 1, 0, 0, 1, 2]):
        while untried := {min(scores, key=scores.__getitem__) + step for step in (-1, 1)} - {
            0,
            shop.vehicles + 1,
            *scores,
        }:
            yield min(untried), 0.04
        ranked = sorted(scores, key=scores.__getitem__)
        yield ranked[min(place, len(ranked) - 1)], 0.3


def _start(state: State, plan: Plan, fleet: int, noise: float, rng: np.ndarray) -> None:
    """Set a plan to the best rule's schedule on a fleet, or to any order at all if the rule gets stuck."""
    trial = Cursor.on(state).shop
    trial.cell["vehicles"], trial.cell["vehicle_price"] = fleet, 0
    rules.dispatch(trial, rules.BALANCED, noise, rng)
    steps, visits, options = trial.steps, trial.visits, trial.options
    plan.genes[:] = 0
    plan.genes["option"], plan.genes["vehicle"] = steps["first_option"], NONE
    taken = options_taken(trial)
    plan.genes["option"][options["step"][taken]] = taken
    moments = np.where(visits["vehicle"] == NONE, visits["start"], visits["pickup"])
    plan.order[:] = steps["job"][np.argsort(np.where(visits["place"] == NONE, NEVER, moments), kind="stable")]
