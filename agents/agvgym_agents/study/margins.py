"""How much a site has in hand: against more orders, and against the loss of a vehicle or a charger."""

from dataclasses import dataclass, replace

from agvgym.plant.problem.bounds import least_services
from agvgym.plant.problem.parts import HOUR
from agvgym.plant.problem.timeline import Log
from agvgym_agents.study.estimates import Estimate
from agvgym_agents.study.lab import Case, Lab
from agvgym_agents.study.target import Target, Verdict
from agvgym_agents.study.variants import Variant

_PACES = 1.05, 1.1, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5, 3.0
_OVERLOAD, _ROUNDS, _MOST_AN_HOUR = 1.05, 4, 4000


@dataclass(frozen=True)
class Headroom:
    """How much faster the orders may come."""

    holds: float | None  # the last pace that is sure to meet the target
    breaks: float | None  # and the next
    p95: dict[float, Estimate]


@dataclass(frozen=True)
class Setback:
    name: str
    service_time: Estimate
    p95: Estimate
    verdict: Verdict | None


def find_headroom(lab: Lab, case: Case, target: Target, replications: int) -> Headroom:
    holds, p95 = None, {}
    for pace in 1.0, *_PACES:
        lab.run([faster := replace(case, variant=replace(case.variant, pace=pace))], replications)
        p95[pace] = Estimate.of(run.metrics["p95"] for run in lab[faster])
        if target.judge(lab[faster]).verdict != "yes":
            return Headroom(holds, pace, p95)
        holds = pace
    return Headroom(holds, None, p95)


def try_setbacks(lab: Lab, solver: str, target: Target, replications: int) -> list[Setback]:
    vehicles, chargers = lab.plant.vehicles, len(lab.plant.layout.chargers)
    variants = {"one vehicle out": Variant(vehicles - 1)} if vehicles > 1 else {}
    variants |= {"one charger fewer": Variant(chargers=chargers - 1)} if chargers > 1 else {}
    lab.run((Case(solver, variant) for variant in variants.values()), replications)
    return [
        Setback(
            name,
            Estimate.of(run.metrics["service_time"] for run in runs),
            Estimate.of(run.metrics["p95"] for run in runs),
            target.judge(runs).verdict if target else None,
        )
        for name, variant in variants.items()
        if (runs := lab[Case(solver, variant)])
    ]


def sustained_rate(lab: Lab, solver: str) -> float:
    """The orders an hour that the fleet gets through, around the clock, when slightly more than that are offered.

    A large backlog lets a dispatcher chain its trips well, so the offer comes down to the rate step by step.
    """
    plant = lab.plant
    rate = min(HOUR * plant.vehicles / max(least_services(plant, Log.of(plant)).mean(), 1), _MOST_AN_HOUR)
    for _ in range(_ROUNDS):
        lab.run([case := Case(solver, Variant(steady=round(_OVERLOAD * rate, 2)))], 1)
        rate = float(lab[case][0].metrics["throughput"])
    return rate
