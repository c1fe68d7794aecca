"""The shop's strongest metaheuristic: annealing in rounds, or tabu search where there are no vehicles."""

from collections.abc import Iterator
from itertools import cycle
from typing import Literal

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.data.tolerance import ROUNDING, improves
from agvgym.core.kernels.chance import seeded
from agvgym.core.kernels.records import NEVER
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.solution import Schedule
from agvgym.shop.rules import BALANCED
from agvgym.shop.simulation.pack import pack
from agvgym.shop.simulation.state import State
from agvgym.shop.simulation.unpack import objective_of, unpack
from agvgym_agents.solvers.shop import idle_charges, rules
from agvgym_agents.solvers.shop.mixes import Mix, members, mix_of, neighbours, whole_fleet
from agvgym_agents.solvers.shop.retiming import retime
from agvgym_agents.solvers.shop.search import annealing, tabu
from agvgym_agents.solvers.shop.search.annealing import Annealer
from agvgym_agents.solvers.shop.search.hauling import annealing as hauling
from agvgym_agents.solvers.shop.search.plan import Cursor, Plan
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count, Start, read_start
from agvgym_agents.solving.proving import cheapest
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox.rounds import Rounds
from agvgym_agents.toolbox.threads import threaded

_LONG_PLAN = 100  # steps
_JOBS_DELAYED = 1.0  # by a change, over the root of their number; fitted on generated shops


@threaded
def search(
    shop: Shop,
    budget: Budget,
    *,
    iterations: Count | None = None,
    charging: Literal["free", "forced"] = "free",
    start: Start = None,
) -> Finding:
    """Never worse than `rule`, nor than the solution `start`.

    Free charging goes on from the whole result of forced charging, with as many `iterations` again.
    """
    given = read_start(shop, start)
    objective, best = cheapest(shop, [rules.solve("balanced", shop, budget).solution, given])
    budget.record(0, objective)
    if budget.left and _minds_only_the_makespan(shop) and not (shop.vehicles or shop.settled_by):
        # Tabu search moves one operation at a time, which long setups between repeated visits defeat.
        anneals_too = bool(shop.setups) and _revisits(shop)
        best = _tabu(shop, best, budget, iterations, 0.5 if anneals_too else 1.0)
        if anneals_too and budget.left:
            run = _Annealing(shop, budget, iterations, *cheapest(shop, [best]), resumes=True)
            run.stage(1.0, 1.0, charges_freely=False)
            best = run.solution
    elif budget.left:
        resumes = best is given
        if best and _suits_hauling(shop):
            hauled = hauling.improve(shop, best, Rounds(budget, iterations, 2000, 0.9), 0.4 if resumes else 1.0)
            (objective, best), resumes = cheapest(shop, [best, hauled]), True
        run = _Annealing(shop, budget, iterations, objective, best, resumes)
        if shop.battery and charging == "free":
            # A long plan needs most of the time for one round, and the second stage only touches it up.
            is_long = len(run.plan.order) >= _LONG_PLAN
            run.stage(0.7 if is_long else 0.4, 0.15, charges_freely=False)
            forced = run.solution
            run.stage(0.5 if is_long else 0.95, 1.0, charges_freely=True)
            if forced and iterations:  # its idle charges would be dropped in the end, which may have made it better
                run.solution = cheapest(shop, [run.solution, idle_charges.drop(shop, forced)])[1]
        else:
            run.stage(0.88 if shop.battery else 0.97, 1.0, charges_freely=False)
        best = run.solution
    return Finding(best, curve=budget.curve)


def _minds_only_the_makespan(shop: Shop) -> bool:
    return not (shop.prices.tardiness or shop.prices.go_beyond_time)


def _revisits(shop: Shop) -> bool:
    """Whether a job must come to a machine twice, or the shop is so small that annealing costs next to nothing."""
    visits = [[machine for operation in job.operations for machine in operation] for job in shop.jobs]
    is_short = sum(len(job.operations) for job in shop.jobs) < _LONG_PLAN / 2
    return is_short or any(len(set(route)) < len(route) == len(job.operations) for job, route in zip(shop.jobs, visits))


def _suits_hauling(shop: Shop) -> bool:
    """On short plans the general annealer does as well, and on huge ones the tables would not fit."""
    if shop.problem != "cell" or not shop.vehicles or shop.battery or shop.setups or not _minds_only_the_makespan(shop):
        return False
    if not shop.has_plain_transport:
        return False
    clocks = len(shop.jobs) + len(shop.locations) + shop.fleet_size
    return 50 <= sum(len(job.operations) for job in shop.jobs) <= 2e7 / clocks


def _tabu(shop: Shop, start: Solution | None, budget: Budget, iterations: int | None, share: float) -> Solution:
    state, rng = pack(shop), seeded(budget.seed)
    floor, rounds = state.episode["cost"], Rounds(budget, iterations, max(10**5 // len(state.steps), 1), share)
    retime(shop, state, Schedule.model_validate(start))
    walk = tabu.Tabu.on(state)
    tabu.search(state, walk, 1, rng)
    for count, _ in rounds.round(NEVER):
        tabu.search(state, walk, count, rng)
        rounds.record(objective := shop.makespan_weight * walk.status["best"])
        if not improves(floor, objective):
            break
    state.visits["place"], state.visits["start"] = walk.best["machine"][:-1], walk.best["head"][:-1]
    state.visits["turn"] = walk.best["turn"][:-1]
    return unpack(shop, state)


class _Annealing:
    """Keeps the best schedule over all rounds, and the plan that gives it."""

    def __init__(
        self,
        shop: Shop,
        budget: Budget,
        iterations: int | None,
        objective: float,
        start: Solution | None,
        resumes: bool,
    ) -> None:
        """With `resumes`, the first round sets out from `start`, and not from the rule's order."""
        self.shop, self.budget, self.iterations, self.rng = shop, budget, iterations, seeded(budget.seed)
        self.state = state = pack(shop)
        self.floor, self.annealer = float(state.episode["cost"]), Annealer.on(state)
        self.objective, self.solution, self.resumes = objective, start, resumes and start is not None
        held = Cursor.on(state).shop
        if start:
            retime(shop, held, Schedule.model_validate(start))
        self.plan, self.fleet = Plan.of(held, faithful=True), whole_fleet(shop)
        if start and shop.vehicle_price and shop.vehicles:
            self.fleet = _fleet_with(shop, {trip["vehicle"] for trip in start.get("trips", ())} or {0})

    def stage(self, objective_share: float, secondary_share: float, charges_freely: bool) -> None:
        """Lower the objective and then the secondary cost, each in a share of the time that is then left."""
        self.annealer.status["charges_freely"] = charges_freely
        steps = len(self.state.steps)
        chunk = max(min(2000, 2 * 10**6 // steps), 10)
        self._improve(Rounds(self.budget, self.iterations, chunk, objective_share))
        if self.solution and (self.shop.battery or self.shop.fleet_size > 1):
            self._improve_secondary_cost(Rounds(self.budget, self.iterations, chunk // 4 + 1, secondary_share))
        self.resumes = self.solution is not None

    def _improve(self, rounds: Rounds) -> None:
        shop, annealer, steps = self.shop, self.annealer, len(self.state.steps)
        unit = self.state.cell["unit"] * _price_of_a_change(shop, self.state)
        # Short plans gain from many hot rounds, long ones from a single cool one.
        heat = unit * float(np.clip(0.65 * (4.5 / steps) ** 0.7, 0.09, 0.28))
        length = 100 * steps**2 * max(steps / 30, 1) ** 2
        scores: dict[Mix, float] = {}
        # The best heat depends on how much the vehicles matter, so the rounds take turns.
        # With long setups, every third round starts hot enough to accept one.
        setup_heat = 0.2 * shop.longest_setup * _price_of_a_change(shop, self.state) if steps < _LONG_PLAN else 0.0
        warmths = [1, 0.4, setup_heat / heat] if setup_heat > 2 * heat else [1, 0.4]
        for (fleet, share), warmth in zip(_fleets(shop, self.fleet, scores), cycle(warmths)):
            if rounds.over or not improves(self.floor, self.objective):
                return
            if self.resumes and not scores:
                annealer.trial.take(self.plan)
                warmth = 0.4 if steps < _LONG_PLAN else 0.2
            else:
                annealer.trial.take(self._by_rule(fleet, 0.3 if scores else 0.0))
            self._restart(fleet, NEVER)
            for count, progress in rounds.round(length, share):
                annealing.anneal(annealer, count, warmth * heat * (0.15 / max(warmth, 1)) ** progress, self.rng)
                rounds.record(annealer.status["best"])
                if not improves(self.floor, annealer.status["best"]):
                    break
            scores[fleet] = min(annealer.status["best"], scores.get(fleet, NEVER))
            if improves(annealer.status["best"], self.objective):
                self._keep(fleet)

    def _improve_secondary_cost(self, rounds: Rounds) -> None:
        annealer, ceiling = self.annealer, self.objective * (1 + ROUNDING)
        annealer.trial.take(self.plan)
        self._restart(self.fleet, ceiling)
        if annealer.status["best"] < NEVER:  # or else no plan gives the schedule that the search was started from
            for count, progress in rounds.round(len(self.plan.order) ** 2 * (5 + sum(self.fleet))):
                annealing.anneal(annealer, count, 0.1 * 0.05**progress, self.rng)
            self._keep(self.fleet)

    def _limit(self, state: State, fleet: Mix) -> None:
        """Let it use only these vehicles."""
        numbers = members(self.shop, fleet)
        state.cell["vehicles"], state.vehicles["barred"] = 1 + max(numbers, default=-1), True
        state.vehicles["barred"][numbers] = False

    def _restart(self, fleet: Mix, ceiling: float) -> None:
        for cursor in self.annealer.base, self.annealer.probe:
            self._limit(cursor.shop, fleet)
        annealing.restart(self.annealer, ceiling)

    def _keep(self, fleet: Mix) -> None:
        cursor, self.fleet = Cursor.on(self.state), fleet
        self._limit(cursor.shop, fleet)
        self.plan.take(self.annealer.best)
        annealing.decode(cursor, self.plan)
        self.solution, self.objective = unpack(self.shop, cursor.shop), objective_of(cursor.shop)
        self.budget.record(self.budget.iterations, self.objective)

    def _by_rule(self, fleet: Mix, noise: float) -> Plan:
        """The order and machines of the best rule on a fleet, or any order at all if the rule gets stuck."""
        trial = Cursor.on(self.state).shop
        trial.cell["vehicle_price"] = 0
        self._limit(trial, fleet)
        rules.dispatch(trial, BALANCED, self.budget, self.rng, noise)
        return Plan.of(trial, faithful=False)


def _price_of_a_change(shop: Shop, state: State) -> float:
    """Roughly, of one that moves a step by a unit of time."""
    prices = shop.prices
    if shop.is_plain:
        return max(prices.makespan, prices.tardiness) or 1e-9
    weights = state.jobs["weight"].mean() * np.sqrt(len(shop.jobs))
    spending = prices.empty + prices.loaded + prices.energy * state.cell["power"] + prices.setup
    spending += state.options["cost"].mean() / state.cell["unit"]
    delaying = prices.makespan + weights * (prices.tardiness + prices.flow_time) * _JOBS_DELAYED
    return float(delaying + (spending + prices.charge / state.cell["unit"]) / 2) or 1e-9


def _fleet_with(shop: Shop, used: set[int]) -> Mix:
    """The smallest whose `members` include these."""
    last = {shop.vehicle(number): number for number in sorted(used)}
    return mix_of(shop, (number for number, kind in enumerate(shop.fleet) if number <= last.get(kind, -1)))


def _fleets(shop: Shop, first: Mix, scores: dict[Mix, float]) -> Iterator[tuple[Mix, float]]:
    """The vehicles for each round, and its share of the run. `scores` has the best objective of each so far."""
    most = whole_fleet(shop)
    if not shop.vehicle_price or not shop.vehicles:
        yield from cycle([(most, 1.0)])
    yield first, 0.04
    for place in cycle([0, 1, 0, 0, 1, 2]):
        while untried := neighbours(min(scores, key=scores.__getitem__), most) - scores.keys():
            yield min(untried), 0.04 / len(most)
        ranked = sorted(scores, key=scores.__getitem__)
        yield ranked[min(place, len(ranked) - 1)], 0.3
