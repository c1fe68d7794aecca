"""How many vehicles and chargers does a plant need?"""

from dataclasses import dataclass

import numpy as np

from agvgym.errors import InputError, refuse_beyond
from agvgym.plant.problem.bounds import least_services
from agvgym.plant.problem.limits import MOST_VEHICLES
from agvgym.plant.problem.timeline import Log
from agvgym_agents.study.dispatchers import USUAL, best_dispatcher
from agvgym_agents.study.estimates import Estimate
from agvgym_agents.study.lab import Case, Lab
from agvgym_agents.study.summary import Summary, days_of
from agvgym_agents.study.target import CONFIDENCE, Judgement, Target, Verdict, is_balanced
from agvgym_agents.study.variants import Variant

REPLICATIONS = 8  # of a fleet that may be the answer. One that is close, or seems enough, gets up to 16 times as many
_MOST_ORDERS = 250_000  # in all replications of a close one, as a long log varies less
_GLANCE = 2  # replications. A fleet that misses the target on most of their days gets no more
_FLEETS_AT_ONCE, _SPREAD, _MOST_CHARGER_COUNTS = 2, 6, 4
_WORTH_VEHICLES = 0.05  # the least share of the 95th percentile that more of them must save


@dataclass(frozen=True)
class Trial:
    chargers: int
    vehicles: int
    p95: Estimate
    service_time: Estimate
    on_time: Estimate
    added_bays: int
    replications: int
    judgement: Judgement | None
    is_balanced: bool

    @property
    def verdict(self) -> Verdict | None:
        return self.judgement.verdict if self.judgement else None

    def __str__(self) -> str:
        return f"{self.vehicles} vehicle(s)" + (f" with {self.chargers} charger(s)" if self.chargers else "")


@dataclass(frozen=True)
class Sizing:
    solver: str
    target: Target
    least_p95: float  # if each order were alone in the plant
    trials: list[Trial]
    refusals: list[str]

    @property
    def by_chargers(self) -> dict[int, list[Trial]]:
        return {
            trial.chargers: [each for each in self.trials if each.chargers == trial.chargers] for trial in self.trials
        }

    def smallest(self, chargers: int) -> Trial | None:
        return next((each for each in self.by_chargers[chargers] if each.verdict == "yes"), None)

    def saturation(self, chargers: int) -> Trial:
        """The smallest fleet that no larger one beats by much."""
        best = min(each.p95.mean for each in self.by_chargers[chargers])
        return next(each for each in self.by_chargers[chargers] if (1 - _WORTH_VEHICLES) * each.p95.mean <= best)

    @property
    def answers(self) -> list[Trial]:
        """The fleets that meet the target, and need more chargers only to do with fewer vehicles."""
        found: list[Trial] = []
        for trial in filter(None, map(self.smallest, self.by_chargers)):
            found += [trial] if not found or trial.vehicles < found[-1].vehicles else []
        return found

    def advice(self) -> list[str]:
        best, lines = min(self.trials, key=lambda trial: trial.p95.mean), []
        for trial in self.answers:
            on_time = f", and {trial.on_time:.1%} on time" if self.target.on_time else ""
            lines.append(
                f"Enough: {trial}, which serve 95% of the orders in {trial.p95} s{on_time}. They meet the target on "
                f"{CONFIDENCE:.0%} of days or more, by {trial.replications} replications under `{self.solver}`."
            )
            lines += [
                f"{each} are not sure: they missed it on {each.judgement.missed} of {each.judgement.days} days."
                for each in self.by_chargers[trial.chargers]
                if each.vehicles < trial.vehicles and each.judgement and each.verdict == "too close to call"
            ]
        if self.target and not lines:
            lines.append(
                f"No fleet that was tried is sure to have {self.target}. The best, {best}, takes {best.p95} s."
            )
        if self.target.p95 and self.target.p95 < self.least_p95:
            lines.append(f"None can: even alone in the plant, 95% of the orders take up to {self.least_p95:,.0f} s.")
        lines += [
            f"With {chargers} charger(s) the energy does not balance: the vehicles draw more than those can give."
            for chargers, trials in self.by_chargers.items()
            if not any(trial.is_balanced for trial in trials)
        ]
        level = self.saturation(best.chargers)
        if level.vehicles < self.by_chargers[best.chargers][-1].vehicles:
            lines.append(f"Beyond {level}, more vehicles gain under 5%.")
        else:
            lines.append(f"More vehicles still help at {level.vehicles}, the most that were tried.")
        return lines + self.refusals


def size_plant(
    lab: Lab,
    solver: str | None,
    target: Target,
    most_vehicles: int | None = None,
    charger_counts: list[int] | None = None,
    replications: int = REPLICATIONS,
) -> Sizing:
    """Without a solver, the rules are compared at the fleet that our own needs, and the best one sizes it."""
    sizing = _size(lab, solver or USUAL, target, most_vehicles, charger_counts, replications)
    if solver:
        return sizing
    trial = sizing.answers[0] if sizing.answers else min(sizing.trials, key=lambda trial: trial.p95.mean)
    metric, variant = "late_orders" if target.on_time else "p95", _variant(lab, trial.vehicles, trial.chargers)
    best = best_dispatcher(lab, variant, metric, replications)
    return sizing if best == USUAL else _size(lab, best, target, most_vehicles, charger_counts, replications)


def _size(
    lab: Lab,
    solver: str,
    target: Target,
    most_vehicles: int | None,
    charger_counts: list[int] | None,
    replications: int,
) -> Sizing:
    """Traffic can make a larger fleet worse, so each is tried, from the smallest up, until one meets the target."""
    plant, log = lab.plant, Log.of(lab.plant)
    target.require_due_times(plant)
    usual = min(max(len(plant.parking), (3 * plant.vehicles + 1) // 2), MOST_VEHICLES)
    most, services = usual if most_vehicles is None else most_vehicles, least_services(plant, log)
    refuse_beyond(MOST_VEHICLES, **{"the largest fleet": most})
    if most < 1:
        raise InputError("the most vehicles must be at least 1")
    # Fewer could not do the work of the orders that must meet the target, even if they never drove empty.
    work = np.sort(services)[: int(len(services) * (target.on_time or 0.95))].sum()
    last = log.dues.max() if target.on_time else log.releases.max() + (target.p95 or services.max())
    fewest = int(np.clip(work / max(last - log.releases.min(), 1e-9), 1, most))
    cases = {
        (chargers, fleet): Case(solver, _variant(lab, fleet, chargers))
        for chargers in charger_counts or [len(plant.layout.chargers)]
        for fleet in range(fewest, most + 1)
    }
    shown = _spread(fewest, most, _SPREAD)
    lab.run(
        [case for (_, fleet), case in cases.items() if fleet in shown], min(3, replications) if target else replications
    )
    if target:
        for count in dict.fromkeys(chargers for chargers, _ in cases):
            _race(lab, [case for (chargers, _), case in cases.items() if chargers == count], target, replications)
    trials = [_trial(lab, case, target, *size) for size, case in cases.items() if lab[case]]
    refusals = [
        f"Not tried from {fleet} vehicles on: {lab.refused[case]}"
        for (_, fleet), case in cases.items()
        if case in lab.refused
    ]
    if not trials:
        raise InputError(refusals[0])
    return Sizing(solver, target, float(np.percentile(services, 95)), trials, refusals[:1])


def counts_of_chargers(lab: Lab, most: int | None) -> list[int]:
    refuse_beyond(MOST_VEHICLES, **{"the most chargers": most or 0})
    if most and not lab.plant.battery:
        raise InputError("chargers need a battery")
    return _spread(1, most or len(lab.plant.chargers), _MOST_CHARGER_COUNTS) if lab.plant.battery else [0]


def _variant(lab: Lab, vehicles: int, chargers: int) -> Variant:
    """What stays as it is goes unsaid, so that other questions find the same runs."""
    as_built = lab.plant.vehicles, len(lab.plant.layout.chargers)
    return Variant(None if vehicles == as_built[0] else vehicles, None if chargers == as_built[1] else chargers)


def _spread(least: int, most: int, count: int) -> list[int]:
    return sorted(set(np.linspace(least, most, count).round().astype(int).tolist()))


def _race(lab: Lab, cases: list[Case], target: Target, replications: int) -> None:
    affordable = _MOST_ORDERS // len(lab.plant.orders)
    most = int(np.clip(affordable, 3 * replications, 16 * replications))
    # Some sites jam on one day in five, and a few good days do not show it.
    fewest_for_yes = min(affordable, 8 * replications // len(days_of(lab.plant)))

    def needs_more(runs: list[Summary]) -> bool:
        judged = target.judge(runs)
        return len(runs) < most and (not judged.is_settled or (len(runs) < fewest_for_yes and judged.verdict == "yes"))

    for index, case in enumerate(cases):
        lab.run(cases[index : index + _FLEETS_AT_ONCE], min(_GLANCE, replications))
        if case in lab.refused:
            return
        if (glance := target.judge(lab[case])).missed > glance.days / 2 or not glance.is_balanced:
            continue
        lab.run([case], replications)
        while replications > 1 and needs_more(lab[case]):
            lab.run([case], min(2 * len(lab[case]), most))
        if target.judge(lab[case]).verdict == "yes":
            return lab.run(cases[max(index - 1, 0) : index], replications)


def _trial(lab: Lab, case: Case, target: Target, chargers: int, vehicles: int) -> Trial:
    runs = lab[case]
    p95, service_time, on_time = (
        Estimate.of(run.metrics[key] for run in runs) for key in ("p95", "service_time", "on_time")
    )
    judged = target.judge(runs) if target else None, is_balanced(runs)
    return Trial(chargers, vehicles, p95, service_time, on_time, runs[0].added_bays, len(runs), *judged)
