"""The simulator's state, moved on by what vehicles report rather than by its own events."""

import numpy as np

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER, NONE, Records, record
from agvgym.core.kernels.stepping import squash
from agvgym.plant.observation.features import observe
from agvgym.plant.simulation.decisions import carry_out, is_asked, set_up
from agvgym.plant.simulation.events import admit, count_stop, end_errand, follow_plans, heed_stops
from agvgym.plant.simulation.state import IDLE, State
from agvgym.plant.traffic.plans import level_on
from agvgym.plant.traffic.progress import grant, keep_up, report
from agvgym.plant.traffic.retiming import retime
from agvgym.plant.traffic.windows import visit_at
from agvgym_agents.driving.live.revising import replan

NEWS = record(
    level=float,  # as it has been reported since the last step, or below 0
    has_fault=bool,
    is_out=bool,  # it may be for long, so that others do better to go around it
    is_trapped=bool,  # by those
    is_homeless=bool,  # its parking place is cut off by them
    needs_plan=bool,  # its errand or its place has changed
    ends=float,  # when its plan did, before the stops were heeded
)
_GAUGE = 0.01  # of the capacity: a level that is off by less counts as planned
_PASSES = 3  # a vehicle in a queue may get out only after those behind it


@kernel
def start(plant: State) -> None:
    set_up(plant)


@kernel
def move_on(plant: State, news: Records, now: float) -> bool:
    """Let all happen that has been reported, or is due. Returns whether any vehicle is late."""
    clock, vehicles = plant.clock, plant.site.vehicles
    clock.now, is_stirred = now, clock.wake <= now
    for index in range(vehicles):
        report(plant, index, plant.plans[index].reached)
    is_late = keep_up(plant)
    follow_plans(plant)
    is_revised = _follow_stops(plant, news)
    for index in range(vehicles):
        vehicle, told = plant.vehicles[index], news[index]
        if told.needs_plan:
            told.needs_plan, is_revised = not replan(plant, index, told.is_homeless), True
        if told.level >= 0:
            is_stirred |= _correct_level(plant, index, told.level)
            told.level = -1.0
        if vehicle.until <= now and plant.plans[index].reached >= vehicle.key:
            end_errand(plant, index)
            is_stirred = True
    while clock.released < plant.site.orders:
        plant.orders[clock.released].release = min(plant.orders[clock.released].release, now)
        admit(plant, clock.released)
        is_stirred = True
    if is_stirred or is_revised:
        clock.wake, clock.resting = NEVER, False
    return is_late


@inline
def _follow_stops(plant: State, news: Records) -> bool:
    is_news = is_any_out = False
    for index in range(plant.site.vehicles):
        report, plan = news[index], plant.plans[index]
        is_stopped = report.has_fault or report.is_trapped
        if is_stopped != (plant.vehicles[index].stops > 0):
            count_stop(plant, index, 1 if is_stopped else -1)
            is_news = True
        is_news |= is_stopped and plan.held_until <= plant.clock.now
        is_any_out, report.ends = is_any_out or report.is_out, visit_at(plant, index, plan.last).arrive
    if is_news:
        heed_stops(plant)
    for _ in range(_PASSES if is_news and is_any_out else 0):
        for index in range(plant.site.vehicles):
            is_held_up = visit_at(plant, index, plant.plans[index].last).arrive > news[index].ends
            if is_held_up and not plant.vehicles[index].stops:
                replan(plant, index, news[index].is_homeless)
        retime(plant, False)
        follow_plans(plant)
    return is_news


@inline
def _correct_level(plant: State, index: int, level: float) -> bool:
    """Shift its plan's levels to the report. They never fall so low that it could not be sent to a charger."""
    plan, supply = plant.plans[index], plant.supply
    here = visit_at(plant, index, max(plan.cursor, plan.reached))
    planned = here.level if plan.cursor > plan.reached else level_on(plant, here, 0.0)
    spare = visit_at(plant, index, plan.last).level - plant.places[plant.vehicles[index].place].need
    change = max(level - planned, -max(spare + (planned - here.level) * (plan.reached == plan.last), 0.0))
    if abs(change) < _GAUGE * supply.capacity:
        return False
    if planned > here.level:  # it charges, and from now on gains anew
        here.level, here.arrive = planned, plant.clock.now - supply.idle
    for position in range(min(plan.cursor, plan.reached), plan.last + 1):
        visit = visit_at(plant, index, position)
        visit.level = min(visit.level + change, supply.capacity)
    return True


@kernel
def take_and_ask(plant: State, action: int, candidates: np.ndarray, context: np.ndarray) -> int:
    """Carry out a row, unless that is NONE. Returns how many there are to pick from next."""
    if action != NONE:
        carry_out(plant, action)
    if is_asked(plant):
        observe(plant, candidates, context)
        squash(candidates, plant.episode.rows * candidates.shape[1])
        squash(context, len(context))
    return plant.episode.rows


@kernel
def release_ways(plant: State, lead: float) -> float:
    """Grant all that can be. Returns when next to look, if nothing is reported before then."""
    now, soonest = plant.clock.now, plant.clock.wake
    for index in range(plant.site.vehicles):
        vehicle, position = plant.vehicles[index], grant(plant, index, lead)
        onward = plant.plans[index].held_until if vehicle.stops else visit_at(plant, index, position).depart - lead
        for moment in onward, NEVER if vehicle.errand == IDLE else vehicle.until:
            soonest = min(soonest, moment) if moment > now else soonest
    return soonest
