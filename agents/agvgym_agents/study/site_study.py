"""A site's study: how many vehicles, what is the bottleneck, and is another layout better?"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from agvgym.files import write_atomically, write_json
from agvgym.plant.problem.bounds import lower_bound
from agvgym.plant.problem.floor_map import floor_figure
from agvgym_agents.bench.report import render
from agvgym_agents.study import charts
from agvgym_agents.study.bottleneck import Effect, rank_remedies
from agvgym_agents.study.dispatchers import best_dispatcher
from agvgym_agents.study.estimates import Estimate
from agvgym_agents.study.lab import Case, Lab
from agvgym_agents.study.margins import Headroom, Setback, find_headroom, sustained_rate, try_setbacks
from agvgym_agents.study.sizing import Sizing, size_plant
from agvgym_agents.study.target import Target
from agvgym_agents.study.time_split import TimeSplit
from agvgym_agents.study.variants import Variant

_FIGURES = "objective", "service_time", "p95", "on_time"

_WORDS = {"yes": "meets", "no": "misses", "too close to call": "is not sure to meet"}
_WORTH_NAMING = 0.02  # of the objective


@dataclass(frozen=True)
class Rival:
    name: str
    figures: dict[str, Estimate]
    differences: dict[str, Estimate]  # to the site's own layout


@dataclass(frozen=True)
class Study:
    lab: Lab
    solver: str
    target: Target
    figures: dict[str, Estimate]  # of the site as it is
    sizing: Sizing
    effects: list[Effect]
    untried: list[str]
    headroom: Headroom | None  # of the site's own fleet if that is enough, or else of the smallest that is
    setbacks: list[Setback]
    sustained: float  # orders an hour
    rival: Rival | None

    @property
    def objective(self) -> str:
        return "the total tardiness" if self.lab.plant.objective == "tardiness" else "the mean service time"

    def recommendation(self) -> list[str]:
        plant, runs = self.lab.plant, self.lab[Case(self.solver)]
        judged = f" That {_WORDS[self.target.judge(runs).verdict]} the target of {self.target}." if self.target else ""
        now = (
            f"With its {plant.vehicles} vehicle(s), the site serves an order in {self.figures['service_time']} s on "
            f"average, and 95% of them in {self.figures['p95']} s.{judged}"
        )
        parts = (
            [now],
            self.sizing.advice(),
            [self._bottleneck()],
            self._growth(),
            self._setbacks(),
            self._comparison(),
        )
        return [line for part in parts for line in part]

    def _bottleneck(self) -> str:
        first, whole = self.effects[0], self.figures["objective"].mean
        if first.credit.mean <= _WORTH_NAMING * whole:
            return f"No bottleneck shows: nothing that was tried cuts {self.objective} by {_WORTH_NAMING:.0%}."
        doubt = "" if first.credit.is_clear else " That is not sure; more replications would tell."
        return (
            f"The bottleneck is {first.remedy.cause}: with {first.remedy.name}, {self.objective} falls by "
            f"{first.gain} s, or {first.gain.mean / whole:.0%}.{doubt}"
        )

    def _growth(self) -> list[str]:
        if not self.headroom or not self.headroom.holds:
            return []
        holds, breaks = self.headroom.holds - 1, self.headroom.breaks
        room = f"still meet the target with {holds:.0%} more orders" if holds else "meet the target with today's orders"
        end = f", but are not sure to with {breaks - 1:.0%} more" if breaks else ", the most that was tried"
        return [f"{_enough(self.lab, self.solver, self.target, self.sizing)} vehicle(s) {room}{end}."]

    def _setbacks(self) -> list[str]:
        lines = [f"Around the clock, the site's own fleet can sustain about {self.sustained:,.0f} orders an hour."]
        for each in self.setbacks:
            judged = f" That {_WORDS[each.verdict]} the target." if each.verdict else ""
            lines.append(f"With {each.name}, 95% of the orders are served in {each.p95} s.{judged}")
        return lines

    def _comparison(self) -> list[str]:
        if not self.rival:
            return []
        gap = self.rival.differences["objective"]
        verdict = ("is better" if gap.mean < 0 else "is worse") if gap.is_clear else "cannot be told from this one"
        return [
            f"The layout {self.rival.name} {verdict}: on the same draws, {self.objective} differs by {gap:+,.1f} s."
        ]


def study_site(
    lab: Lab, solver: str | None, target: Target, replications: int, most_vehicles: int | None, other: Lab | None
) -> Study:
    target.require_due_times(lab.plant)
    solver = solver or best_dispatcher(lab, Variant(), "objective", replications)
    effects, untried = rank_remedies(lab, solver, replications)
    lab.run([Case(solver)], replications)
    sizing = size_plant(lab, solver, target, most_vehicles, replications=replications)
    headroom = rival = None
    if target and (fleet := _enough(lab, solver, target, sizing)):
        variant = Variant(None if fleet == lab.plant.vehicles else fleet)
        headroom = find_headroom(lab, Case(solver, variant), target, replications)
    unchanged = {key: [run.metrics[key] for run in lab[Case(solver)]] for key in _FIGURES}
    if other:
        other.run([Case(solver)], len(unchanged["p95"]))
        theirs = {key: [run.metrics[key] for run in other[Case(solver)]] for key in _FIGURES}
        differences = {key: Estimate.of_difference(theirs[key], unchanged[key]) for key in _FIGURES}
        rival = Rival(other.plant.name or "B", {key: Estimate.of(theirs[key]) for key in _FIGURES}, differences)
    figures = {key: Estimate.of(values) for key, values in unchanged.items()}
    margins = headroom, try_setbacks(lab, solver, target, replications), sustained_rate(lab, solver)
    return Study(lab, solver, target, figures, sizing, effects, untried, *margins, rival)


def _enough(lab: Lab, solver: str, target: Target, sizing: Sizing) -> int | None:
    if target.judge(lab[Case(solver)]).verdict == "yes":
        return lab.plant.vehicles
    return sizing.answers[0].vehicles if sizing.answers else None


def write_study(study: Study, folder: Path, inputs: Mapping[str, str], notes: list[str]) -> list[str]:
    """`report.html` and `study.json`. `notes` are what reading the files left out or assumed. Returns the advice."""
    plant, split, advice = study.lab.plant, TimeSplit.of(study.lab[Case(study.solver)]), study.recommendation()
    page = render(
        "study.html",
        study=study,
        plant=plant,
        advice=advice,
        splits=[split],
        names=[study.solver],
        bound=lower_bound(plant),
        inputs=inputs,
        notes=notes,
        version=version("agvgym"),
        pictures={
            "fleet": charts.sizes(plant.name or "plant", study.sizing),
            "effects": charts.effects(study.effects, study.objective),
            "map": floor_figure(plant, split.lost),
        },
    )
    write_atomically(folder / "report.html", page)
    found: dict[str, Any] = {
        "recommendation": advice,
        "figures": {key: asdict(value) for key, value in study.figures.items()},
        "remedies": [
            {
                "name": each.remedy.name,
                "cause": each.remedy.cause,
                "gain": asdict(each.gain),
                "credit": asdict(each.credit),
            }
            for each in study.effects
        ],
        "fleets": [asdict(trial) | {"verdict": trial.verdict} for trial in study.sizing.trials],
        "dispatcher": study.solver,
        "setbacks": list(map(asdict, study.setbacks)),
        "sustained_orders_an_hour": study.sustained,
        "order_seconds": split.orders,
        "vehicle_shares": split.vehicles,
        "against": study.rival and asdict(study.rival),
    }
    write_json(folder / "study.json", json.loads(json.dumps(found), parse_constant=lambda _: None))
    return advice
