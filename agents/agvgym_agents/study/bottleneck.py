"""Finding what holds a plant back, by trying each remedy on the same replications."""

from dataclasses import dataclass, field

import numpy as np

from agvgym_agents.study.estimates import Estimate, means
from agvgym_agents.study.lab import Case, Lab
from agvgym_agents.study.variants import QUICKER, Variant

_BUSY_STATIONS = 3
_ZONES = 4  # the most that are tried one by one


@dataclass(frozen=True)
class Remedy:
    name: str
    cause: str  # what it would cure
    variant: Variant
    is_ideal: bool = False  # it cannot be bought
    beyond: Variant = field(default_factory=Variant)  # an ideal that it includes, and gets no credit for


@dataclass(frozen=True)
class Effect:
    remedy: Remedy
    objective: Estimate
    p95: Estimate
    gain: Estimate  # in the objective
    credit: Estimate  # by which it is ranked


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
    if not plant.traffic:
        return remedies
    for number, zone in enumerate(plant.zones[:_ZONES]):
        name = f"room for one more vehicle in {zone.name}"
        remedies.append(Remedy(name, f"the zone {zone.name}", Variant(roomier=number)))
    unzoned, free_lanes = Variant(zones=not plant.zones), Variant(zones=False, traffic=False, station_queues=True)
    return [
        *remedies,
        *[Remedy("no zones", "the zones", unzoned, True)] * bool(plant.zones),
        Remedy("free lanes", "traffic on the lanes", free_lanes, True, unzoned),
        Remedy(
            "no queues at stations", "the queues at the stations", Variant(zones=False, traffic=False), True, free_lanes
        ),
    ]


def rank_remedies(lab: Lab, solver: str, replications: int) -> tuple[list[Effect], list[str]]:
    """The most effective first; and in words, those that could not be tried.

    Zones, lanes and station queues are done away with in turn, and each is credited with its own step. An ideal also
    cures what a remedy would, so the gain of the best one that can be bought is taken off.
    """
    lab.run([Case(solver)], replications)
    cases = {remedy: Case(solver, remedy.variant) for remedy in _remedies(lab, solver)}
    lab.run(cases.values(), replications)

    def values(case: Case, key: str = "objective") -> list[float]:
        return [run.metrics[key] for run in lab[case][:replications]]

    def gains(remedy: Remedy) -> np.ndarray:
        return np.subtract(values(Case(solver, remedy.beyond)), values(cases[remedy]))

    tried = [remedy for remedy, case in cases.items() if case not in lab.refused]
    best = max([np.zeros(1), *(gains(remedy) for remedy in tried if not remedy.is_ideal)], key=np.mean)
    effects = [
        Effect(
            remedy,
            Estimate.of(values(cases[remedy])),
            Estimate.of(values(cases[remedy], "p95")),
            Estimate.of(gains(remedy)),
            Estimate.of(gains(remedy) - best * remedy.is_ideal),
        )
        for remedy in tried
    ]
    untried = [f"{remedy.name}: {lab.refused[case]}" for remedy, case in cases.items() if case in lab.refused]
    return sorted(effects, key=lambda effect: -effect.credit.mean), untried
