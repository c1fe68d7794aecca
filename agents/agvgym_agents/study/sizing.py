"""How many vehicles and chargers does a plant need?"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import agvgym
from agvgym.core.pictures import drawing
from agvgym.errors import InputError, refuse_beyond
from agvgym.plant.problem.bays import with_bays
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.limits import MOST_VEHICLES
from agvgym.plant.problem.metrics import least_services
from agvgym.plant.problem.parking import with_enough_parking
from agvgym.plant.problem.timeline import Log
from agvgym_agents.bench.entries import Entry
from agvgym_agents.bench.run import check_solvers
from agvgym_agents.bench.tasks import Task, result_of
from agvgym_agents.solving.workers import WorkerLostError, Workers

_FIRST_FLEETS = 6  # for each number of chargers, before the answer is narrowed down
_MOST_CHARGER_COUNTS = 4
_WORTH_VEHICLES = 0.05  # the least share of the 95th percentile that more of them must save


@dataclass(frozen=True, order=True)
class Trial:
    chargers: int
    vehicles: int
    p95: float
    service_time: float
    added_bays: int  # for parking and chargers that the layout lacks


@dataclass(frozen=True)
class Sizing:
    target: float | None
    least_p95: float  # if each order were alone in the plant
    trials: list[Trial]

    @property
    def by_chargers(self) -> dict[int, list[Trial]]:
        return {own.chargers: [each for each in self.trials if each.chargers == own.chargers] for own in self.trials}

    def smallest(self, chargers: int) -> Trial | None:
        return next((each for each in self.by_chargers[chargers] if self.target and each.p95 <= self.target), None)

    def saturation(self, chargers: int) -> Trial:
        """The smallest fleet that no larger one beats by much."""
        best = min(each.p95 for each in self.by_chargers[chargers])
        return next(each for each in self.by_chargers[chargers] if (1 - _WORTH_VEHICLES) * each.p95 <= best)

    @property
    def answers(self) -> list[Trial]:
        """The fleets that meet the target, and need more chargers only to do with fewer vehicles."""
        found: list[Trial] = []
        for trial in filter(None, map(self.smallest, self.by_chargers)):
            found += [trial] if not found or trial.vehicles < found[-1].vehicles else []
        return found


def size_plant(
    plant: Plant,
    target: float | None,
    most_vehicles: int | None,
    most_chargers: int | None,
    task: Task,
    workers: Workers,
    watch: Callable[[int, int], None],
) -> Sizing:
    """Try a spread of fleets for each number of chargers, and then bisect to the smallest that meets the target.

    `task` has the dispatcher and the seed. Traffic can make a larger fleet worse, so each point is a run of its own.
    """
    plant.require_orders()
    most = (
        min(max(len(plant.parking), (3 * plant.vehicles + 1) // 2), MOST_VEHICLES)
        if most_vehicles is None
        else most_vehicles
    )
    refuse_beyond(MOST_VEHICLES, **{"the largest fleet": most, "the most chargers": most_chargers or 0})
    if min(most, most_chargers or 1) < 1 or (most_chargers and not plant.battery):
        raise InputError("the most vehicles and chargers must be at least 1, and chargers need a battery")
    check_solvers([task.solver], [task.entry])
    log = Log.of(plant)
    services = least_services(plant, log)
    # With fewer vehicles than are busy on average even if they never drive empty, the backlog only grows.
    fewest = int(np.clip(services.sum() / (np.ptp(log.releases) + (target or services.max())), 1, most))
    fleets = _spread(fewest, most, _FIRST_FLEETS)
    counts = _spread(1, most_chargers or len(plant.chargers), _MOST_CHARGER_COUNTS) if plant.battery else [0]
    sizing, wanted = Sizing(target, float(np.percentile(services, 95)), []), [(c, v) for c in counts for v in fleets]
    while wanted:
        watch(len(sizing.trials), planned := len(sizing.trials) + len(wanted) + len(counts))
        tasks = [(task.with_luggage() if workers.ray else task, *each) for each in wanted]
        for _, trial in workers.run(_try, tasks):
            if isinstance(trial, WorkerLostError):
                raise InputError(f"a run failed: {trial}")
            sizing = replace(sizing, trials=sorted([*sizing.trials, trial]))
            watch(len(sizing.trials), planned)
        wanted = [(count, fleet) for count in counts if (fleet := _next_fleet(sizing, count))]
    return sizing


def _spread(least: int, most: int, count: int) -> list[int]:
    return sorted(set(np.linspace(least, most, count).round().astype(int).tolist()))


def _next_fleet(sizing: Sizing, chargers: int) -> int | None:
    if (enough := sizing.smallest(chargers)) is None:
        return None
    too_few = max(
        (each.vehicles for each in sizing.by_chargers[chargers] if each.vehicles < enough.vehicles), default=0
    )
    return (too_few + enough.vehicles) // 2 if enough.vehicles - too_few > 1 else None


def _try(job: tuple[Task, int, int]) -> Trial:
    task, chargers, vehicles = job
    assert isinstance(task.entry.instance, Plant)
    plant = resized(task.entry.instance, vehicles, chargers)
    metrics = result_of(replace(task, entry=Entry(task.entry.name, "plant", plant))).metrics
    return Trial(
        chargers, vehicles, metrics["p95"], metrics["service_time"], len(plant.nodes) - len(task.entry.instance.nodes)
    )


def resized(plant: Plant, vehicles: int, chargers: int) -> Plant:
    """The chargers are the first ones listed. Any more get bays of their own beside those, on the same lanes."""
    site, paths = (
        plant.meeting(()).to_dict() | {"vehicles": vehicles, "chargers": list(plant.chargers[:chargers])},
        plant.paths,
    )
    if (lacking := chargers - len(plant.chargers)) > 0:
        lanes = [
            node
            for node in paths.origins[np.isin(paths.destinations, plant.layout.chargers)].tolist()
            if node not in plant.layout.parking
        ]
        site, bays = with_bays(
            site,
            paths,
            "charger",
            [lanes[number % len(lanes)] for number in range(lacking)],
            plant.vehicle.clearance,
            np.array(lanes),
        )
        site["chargers"] = [*cast(list[str], site["chargers"]), *bays]
    stops = [stop for stop in plant.stops if stop.vehicle < vehicles]
    sized = agvgym.load(with_enough_parking(site, may_drop=False)[0] | {"orders": plant.orders, "stops": stops})
    assert isinstance(sized, Plant)
    return sized


def draw_sizing(name: str, sizing: Sizing) -> Figure:
    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.subplots()
    for index, (chargers, trials) in enumerate(sizing.by_chargers.items()):
        label = f"{chargers} charger{'s' * (chargers > 1)}" if chargers else "no battery"
        axes.plot(
            *zip(*((each.vehicles, each.p95) for each in trials)),
            marker=".",
            color=drawing.line_colour(index),
            label=label,
        )
    marks = {
        "smallest that meets the target": (
            list(filter(None, map(sizing.smallest, sizing.by_chargers))),
            "o",
            drawing.CHARGING,
        ),
        "more vehicles gain under 5%": (list(map(sizing.saturation, sizing.by_chargers)), "s", "#444444"),
    }
    for label, (trials, marker, colour) in marks.items():
        if trials:
            points = zip(*((each.vehicles, each.p95) for each in trials))
            axes.plot(*points, marker, ms=12, mfc="none", mec=colour, label=label, zorder=3)
    if sizing.target:
        axes.axhline(sizing.target, color=drawing.QUEUEING, linestyle="--", linewidth=1, label="target")
    axes.axhline(sizing.least_p95, color=drawing.EMPTY, linestyle=":", label="each order alone")
    axes.set(title=drawing.literal(f"{name}: service against fleet size"), xlabel="vehicles", yscale="log")
    axes.set_ylabel("95th percentile of the service time, s")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    return figure
