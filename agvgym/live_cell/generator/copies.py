"""Arrivals as copies of a cell's jobs, and the load that they make. Both work on the shop's arrays, for speed."""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import Record
from agvgym.shop.problem.instance import Cell
from agvgym.shop.problem.parts import Job
from agvgym.shop.simulation.pack import blank
from agvgym.shop.simulation.prepare import prepare
from agvgym.shop.simulation.state import State

_SAMPLE = 200  # jobs, which are enough to tell the load


class Arrivals(NamedTuple):
    kinds: np.ndarray  # the jobs that they are copies of
    releases: np.ndarray
    dues: np.ndarray

    def jobs(self, cell: Cell) -> tuple[Job, ...]:
        return tuple(
            cell.jobs[kind].model_copy(update={"release": release, "due": due})
            for kind, release, due in zip(*(column.tolist() for column in self))
        )

    def packed(self, mix: State) -> State:
        """What `pack` would make of the cell with these jobs, as far as a running cell needs it."""
        cell, firsts, ends = mix.cell, mix.jobs["first_step"][self.kinds], mix.jobs["end_step"][self.kinds]
        options = (mix.steps["end_option"][ends - 1] - mix.steps["first_option"][firsts]).sum()
        sizes = len(firsts), (ends - firsts).sum(), options, cell["places"], cell["vehicles"], cell["piles"]
        plan = blank(
            *sizes, rows=options + (1 + cell["levels"]) * cell["vehicles"], levels=mix.levels, setups=mix.setups
        )._replace(cell=cell.copy())
        _copy(mix, plan, *self)
        return plan


@kernel
def _copy(mix: State, plan: State, kinds: np.ndarray, releases: np.ndarray, dues: np.ndarray) -> None:
    cell, steps, options = plan.cell, 0, 0
    for index, kind in enumerate(kinds):
        job, model = plan.jobs[index], mix.jobs[kind]
        job.first_step, job.origin, job.release, job.due = steps, model.origin, releases[index], dues[index]
        job.weight, job.mass = model.weight, model.mass
        for step in mix.steps[model.first_step : model.end_step]:
            plan.steps[steps].first_option = options
            for number in range(step.first_option, step.end_option):
                plan.options[options], options = mix.options[number], options + 1
            plan.steps[steps].end_option, steps = options, steps + 1
        job.end_step = steps
    cell.jobs, cell.steps, cell.options = len(kinds), steps, options
    for index in range(cell.vehicles):
        plan.vehicles[index] = mix.vehicles[index]
    for index in range(len(plan.starts)):
        plan.starts[index] = mix.starts[index]
    for place in range(cell.places):
        plan.places[place] = mix.places[place]
        for other in range(cell.places):
            plan.travel[place, other] = mix.travel[place, other]
    prepare(plan, 0.0)


def loads(plan: State) -> tuple[float, float, float]:
    """The time that a mean job takes of the busiest machine, of a mean vehicle, and of a pile.

    Each operation is split evenly among its machines, and vehicles drive empty half as far as loaded.
    """
    machines, count = np.zeros(len(plan.places)), min(int(plan.cell["jobs"]), _SAMPLE)
    travel, trips = _add_loads(plan, count, machines)
    driving = 1.5 * travel / plan.vehicles["speed"][: plan.cell["vehicles"]].mean()
    charging = driving * plan.cell["charge_ratio"]
    return machines.max() / count, (driving + charging + trips * plan.cell["handling"]) / count, charging / count


@kernel
def _add_loads(plan: State, count: int, machines: np.ndarray) -> tuple[float, float]:
    """Returns the loaded travel and the trips."""
    travel = trips = 0.0
    for job in plan.jobs[:count]:
        for number in range(job.first_step, job.end_step):
            step, before = plan.steps[number], plan.steps[max(number - 1, 0)]
            is_first, choices = number == job.first_step, step.end_option - step.first_option
            origins = 1 if is_first else before.end_option - before.first_option
            for option in plan.options[step.first_option : step.end_option]:
                machines[option.place] += (option.time + _mean_setup(plan, option)) / choices
                for way in range(origins):
                    origin = job.origin if is_first else plan.options[before.first_option + way].place
                    travel += plan.travel[origin, option.place] / (choices * origins)
                    trips += (origin != option.place) / (choices * origins)
    return travel, trips


@inline
def _mean_setup(plan: State, option: Record) -> float:
    """As if it followed any family alike."""
    total = 0.0
    for family in range(1, 1 + plan.cell.families):
        total += plan.setups[plan.places[option.place].table, family, option.family] / plan.cell.families
    return total


def mean_times(plan: State) -> np.ndarray:
    """Of each step, over its machines."""
    steps = plan.steps[: plan.cell["steps"]]
    totals = np.add.reduceat(plan.options["time"][: plan.cell["options"]], steps["first_option"])
    return totals / (steps["end_option"] - steps["first_option"])
