"""Random jobs: those of job shops and flow shops, rigid or flexible."""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.chance import below, between, choose, count, happens, shuffle, whole
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.shop.simulation.state import State

LOAD = 0  # the place of the load station; the machines come next


class _Style(NamedTuple):
    """What the jobs of one shop have in common."""

    machines: int
    twins: int  # machines come in groups of this many equals
    choices: int  # where they do not, the most machines that an operation lists
    unrelated: bool  # its times on those have nothing to do with each other
    flow: bool
    revisits: bool
    spread: float


@routine
def draw_jobs(
    rng: np.ndarray, shop: State, settings: Record, machines: int, time: float, unload: int, scratch: np.ndarray
) -> None:
    """Operations take about `time`. `scratch` has three rows, as long as the machines and as the longest job."""
    cell, pace = shop.cell, scratch[0]
    style = _draw_style(rng, settings, machines)
    groups = -(-machines // style.twins)
    for group in range(groups):
        pace[group] = time * between(rng, (0.7, 1.3))  # makes some machines the bottleneck
    longest = count(rng, settings.operations)
    shortest = count(rng, (int(settings.operations[0]), longest))
    if happens(rng, 0.15):  # every job calls everywhere
        shortest = longest = int(min(max(groups, settings.operations[0]), settings.operations[1]))
    cell.jobs, cell.steps, cell.options = count(rng, settings.jobs), 0, 0
    part_types, catalogue = (1 + cell.jobs // 2) * happens(rng, 0.15), below(rng, 1 << 50)
    for index in range(cell.jobs):
        job, part_type, bookmark = shop.jobs[index], below(rng, part_types), rng[0]
        if part_types:  # jobs of one type draw the same numbers
            rng[0] = catalogue + part_type
        job.first_step, job.due, job.release, job.origin = cell.steps, NEVER, 0.0, LOAD
        visits = scratch[1, : count(rng, (shortest, longest))]
        _draw_visits(rng, visits, groups, style)
        for group in visits:
            _add_operation(rng, shop, int(group), pace[int(group)], style, scratch[2])
        if unload != NONE:
            _add_step(shop)
            _add_option(shop, unload, 0.0, True)
        job.end_step = cell.steps
        if part_types:
            rng[0] = bookmark


@inline
def _draw_style(rng: np.ndarray, settings: Record, machines: int) -> _Style:
    choices = int(settings.choices[0]) if happens(rng, 0.5) else count(rng, settings.choices)
    twins = min(choices, max(machines // 2, 1)) if happens(rng, 0.3) else 1
    choices = min(choices, machines) if twins == 1 else 1
    unrelated, flow, revisits = happens(rng, 0.5), happens(rng, 0.2), happens(rng, 0.1)
    return _Style(machines, twins, choices, unrelated, flow, revisits, between(rng, (0.3, 1.0)))


@inline
def _draw_visits(rng: np.ndarray, visits: np.ndarray, groups: int, style: _Style) -> None:
    if style.revisits or len(visits) > groups:
        for position in range(len(visits)):
            visits[position] = position * groups // len(visits) if style.flow else below(rng, groups)
    else:
        choose(rng, visits, groups)
        if not style.flow:
            shuffle(rng, visits)


@inline
def _add_operation(rng: np.ndarray, shop: State, group: int, pace: float, style: _Style, scratch: np.ndarray) -> None:
    _add_step(shop)
    spread = 1 - style.spread, 1 + style.spread
    time = pace * between(rng, spread)
    for machine in range(group * style.twins, min((group + 1) * style.twins, style.machines)):
        _add_option(shop, 1 + machine, whole(time), False)
    others = scratch[: below(rng, style.choices)]
    choose(rng, others, style.machines - 1)
    for other in others:
        there = pace * between(rng, spread) if style.unrelated else time * between(rng, (0.6, 1.6))
        _add_option(shop, 1 + int(other) + (other >= group), whole(there), False)


@inline
def _add_step(shop: State) -> None:
    shop.steps[shop.cell.steps].first_option = shop.cell.options
    shop.cell.steps += 1


@inline
def _add_option(shop: State, place: int, time: float, unloads: bool) -> None:
    cell = shop.cell
    option = shop.options[cell.options]
    option.place, option.time, option.unloads = place, time, unloads
    cell.options += 1
    shop.steps[cell.steps - 1].end_option = cell.options
