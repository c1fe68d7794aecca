"""Finding what holds a plant back, by trying each remedy on the same replications."""

from dataclasses import dataclass, replace

from agvgym_agents.study.estimates import Estimate, means
from agvgym_agents.study.lab import Case, Lab
from agvgym_agents.study.target import Target
from agvgym_agents.study.variants import QUICKER, Variant

_BUSY_STATIONS = 3
_PACES = 1.05, 1.1, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5, 3.0


@dataclass(frozen=True)
class Remedy:
    name: str
    cause: str  # what it would cure
    variant: Variant
    is_ideal: bool = False  # it cannot be bought


@dataclass(frozen=True)
class Effect:
    remedy: Remedy
    objective: Estimate
    p95: Estimate
    gain: Estimate  # in the objective
    credit: Estimate  # by which it is ranked


@dataclass(frozen=True)
class Headroom:
    """How much faster the orders may come."""

    holds: float | None  # the last pace that is sure to meet the target
    breaks: float | None  # and the next
    p95: dict[float, Estimate]


def _remedies(lab: Lab, solver: str) -> list[Remedy]:
    plant, runs = lab.plant, lab[Case(solver)]
    queues, uses = (means([getattr(run.causes, key) for run in runs]) for key in ("queues", "stations"))
    ranked = [sorted(filter(uses.__getitem__, uses), key=table.__getitem__, reverse=True) for table in (queues, uses)]
    busy = list(dict.fromkeys(name for pair in zip(*ranked) for name in pair))[:_BUSY_STATIONS]
    remedies, quicker = (
        [Remedy("one more vehicle", "the size of the fleet", Variant(plant.vehicles + 1))],
        f"{1 - QUICKER:.0%}",
    )
    for name in busy:
        remedies += [Remedy(f"one more bay at {name}", f"the station {name}", Variant(bay_at=name))] * plant.traffic
        remedies.append(
            Remedy(f"handling {quicker} quicker at {name}", f"the station {name}", Variant(quicker_at=(name,)))
        )
    if plant.battery:
        remedies.append(Remedy("one more charger", "charging", Variant(chargers=len(plant.chargers) + 1)))
        remedies.append(Remedy("no batteries", "charging", Variant(batteries=False), is_ideal=True))
    return (
        remedies + [Remedy("no traffic", "traffic on the lanes", Variant(traffic=False), is_ideal=True)] * plant.traffic
    )


def rank_remedies(lab: Lab, solver: str, replications: int) -> tuple[list[Effect], list[str]]:
    """The most effective first; and in words, those that could not be tried.

    An ideal cures several things at once: without traffic, nobody queues at a station either. So it is credited only
    with what it gains beyond the best remedy that can be bought.
    """
    lab.run([Case(solver)], replications)
    cases = {remedy: Case(solver, remedy.variant) for remedy in _remedies(lab, solver)}
    lab.run(cases.values(), replications)

    def values(case: Case, key: str = "objective") -> list[float]:
        return [run.metrics[key] for run in lab[case][:replications]]

    effects = []
    for remedy, case in cases.items():
        if case not in lab.refused:
            gain = Estimate.of_difference(values(Case(solver)), values(case))
            effects.append(Effect(remedy, Estimate.of(values(case)), Estimate.of(values(case, "p95")), gain, gain))
    real = [effect for effect in effects if not effect.remedy.is_ideal and effect.gain.mean > 0]
    if best := max(real, key=lambda effect: effect.gain.mean, default=None):
        effects = [
            replace(each, credit=Estimate.of_difference(values(cases[best.remedy]), values(cases[each.remedy])))
            if each.remedy.is_ideal
            else each
            for each in effects
        ]
    untried = [f"{remedy.name}: {lab.refused[case]}" for remedy, case in cases.items() if case in lab.refused]
    return sorted(effects, key=lambda effect: -effect.credit.mean), untried


def find_headroom(lab: Lab, case: Case, target: Target, replications: int) -> Headroom:
    holds, p95 = None, {}
    for pace in 1.0, *_PACES:
        lab.run([faster := replace(case, variant=replace(case.variant, pace=pace))], replications)
        p95[pace] = Estimate.of(run.metrics["p95"] for run in lab[faster])
        if target.verdict(lab[faster]) != "yes":
            return Headroom(holds, pace, p95)
        holds = pace
    return Headroom(holds, None, p95)
