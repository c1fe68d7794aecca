"""The simulator: what happens next, once the dispatcher has nothing more to decide."""

import numpy as np

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER
from agvgym.plant.simulation.errands import free_charger
from agvgym.plant.simulation.state import IDLE, SERVING, State
from agvgym.plant.traffic.plans import catch_up
from agvgym.plant.traffic.retiming import retime, stand_still
from agvgym.plant.traffic.windows import visit_at

PACE_SPANS = 3.0, 30.0  # in units
_HABIT = 0.03  # the weight of the latest order in a parking place's usual drive


@routine
def pass_time(plant: State) -> None:
    """Go to the next moment at which anything happens, and let it all happen."""
    clock, site = plant.clock, plant.site
    moment = min(clock.wake, _next_stop_event(plant))
    if clock.released < site.orders:
        moment = min(moment, plant.orders[clock.released].release)
    for vehicle in plant.vehicles[: site.vehicles]:
        moment = min(moment, vehicle.until)
    _pay(plant, moment)
    clock.wake, clock.resting = NEVER, False
    _stop_or_resume(plant)
    for index in range(site.vehicles):
        if plant.vehicles[index].until <= moment:
            end_errand(plant, index)
    while clock.released < site.orders and plant.orders[clock.released].release <= moment:
        admit(plant, clock.released)


@routine
def run_out(plant: State) -> None:
    """After the last order, stops may still hold up the vehicles on their way to park."""
    while _next_stop_event(plant) < NEVER:
        plant.clock.now = _next_stop_event(plant)
        _stop_or_resume(plant)


@inline
def _pay(plant: State, moment: float) -> None:
    clock, episode, site = plant.clock, plant.episode, plant.site
    if site.counts_tardiness:
        episode.cost += (moment - clock.now) * clock.late
        while clock.next_due < site.orders:
            order = plant.orders[plant.by_due[clock.next_due]]
            if max(order.due, order.release) > moment:
                break
            order.is_late, clock.next_due = not order.done, clock.next_due + 1
            episode.cost += (moment - order.due) * order.is_late * order.weight
            clock.late += order.is_late * order.weight
    else:
        episode.cost += (moment - clock.now) * clock.unserved / site.weight
    clock.now, episode.elapsed = moment, moment


@inline
def admit(plant: State, number: int) -> None:
    clock, order = plant.clock, plant.orders[number]
    line_up(plant, number)
    clock.released, clock.last_pickup = number + 1, order.origin
    clock.unserved, clock.stirred_at = clock.unserved + order.weight, clock.now
    clock.pace, clock.slow_pace = paces(plant)
    clock.pace, clock.slow_pace, clock.paced_at = clock.pace + 1, clock.slow_pace + 1, clock.now
    drives, weight = plant.distances[order.origin], max(_HABIT, 1 / clock.released)
    for place in plant.places[: plant.site.places]:
        place.usual_drive += weight * (drives[place.pose] - place.usual_drive)


@inline
def line_up(plant: State, number: int) -> None:
    """An order waits, as the last of its pair."""
    clock, order = plant.clock, plant.orders[number]
    pair = plant.pairs[order.pair]
    if pair.waiting:
        plant.orders[pair.last].following = number
    else:
        pair.first, plant.waiting[clock.pairs] = number, order.pair
        clock.pairs += 1
    pair.last, pair.waiting, clock.waiting = number, pair.waiting + 1, clock.waiting + 1
    plant.stations[order.origin].outgoing += 1
    plant.stations[order.destination].incoming += 1


@inline
def paces(plant: State) -> tuple[float, float]:
    """The orders so far, each fading over `PACE_SPANS`."""
    clock, age = plant.clock, (plant.clock.now - plant.clock.paced_at) / plant.site.unit
    return clock.pace * np.exp(-age / PACE_SPANS[0]), clock.slow_pace * np.exp(-age / PACE_SPANS[1])


@inline
def take_up(plant: State, number: int) -> None:
    """An order, which is the first of its pair, no longer waits."""
    clock, order = plant.clock, plant.orders[number]
    pair = plant.pairs[order.pair]
    pair.first, pair.waiting = order.following, pair.waiting - 1
    plant.stations[order.origin].outgoing -= 1
    plant.stations[order.destination].incoming -= 1
    clock.waiting, clock.working = clock.waiting - 1, clock.working + 1
    if not pair.waiting:
        kept = 0
        for other in plant.waiting[: clock.pairs]:
            plant.waiting[kept], kept = other, kept + (other != order.pair)
        clock.pairs = kept


@inline
def end_errand(plant: State, index: int) -> None:
    vehicle, clock = plant.vehicles[index], plant.clock
    if vehicle.errand == SERVING:
        order = plant.orders[vehicle.order]
        order.pickup, order.drop = (
            visit_at(plant, index, vehicle.pickup).arrive,
            visit_at(plant, index, vehicle.key).arrive,
        )
        order.done, vehicle.unparked = True, True
        clock.working, clock.done, clock.stirred_at = clock.working - 1, clock.done + 1, clock.now
        clock.unserved, clock.late = clock.unserved - order.weight, clock.late - order.is_late * order.weight
    free_charger(plant, index)
    vehicle.errand, vehicle.until, vehicle.committed = IDLE, NEVER, False
    plant.plans[index].cursor = max(plant.plans[index].cursor, vehicle.key)


@inline
def _next_stop_event(plant: State) -> float:
    clock, moment = plant.clock, NEVER
    if clock.next_stop < plant.site.stop_events:
        moment = plant.stop_events[clock.next_stop].time
        for index in range(plant.site.vehicles):
            moment = min(moment, plant.plans[index].held_until) if plant.vehicles[index].stops else moment
    return moment


@inline
def _stop_or_resume(plant: State) -> None:
    clock = plant.clock
    if _next_stop_event(plant) > clock.now:
        return
    while clock.next_stop < plant.site.stop_events and plant.stop_events[clock.next_stop].time <= clock.now:
        event = plant.stop_events[clock.next_stop]
        count_stop(plant, event.vehicle, event.change)
        clock.next_stop += 1
    heed_stops(plant)


@inline
def heed_stops(plant: State) -> None:
    for index in range(plant.site.vehicles):
        if plant.vehicles[index].stops:
            stand_still(plant, index)
            _hold_on(plant, index)
        else:
            catch_up(plant, index)
    retime(plant, False)
    follow_plans(plant)


@inline
def count_stop(plant: State, index: int, change: int) -> None:
    vehicle = plant.vehicles[index]
    if not vehicle.stops:
        vehicle.stopped_at = plant.clock.now
    vehicle.stops += change
    if not vehicle.stops:
        plant.plans[index].held_until = plant.clock.now


@inline
def _hold_on(plant: State, index: int) -> None:
    """Nobody knows when a stop will end. The plans assume that it lasts as long again, until that proves wrong."""
    now, plan = plant.clock.now, plant.plans[index]
    if plan.held_until <= now:
        plan.held_until = now + max(now - plant.vehicles[index].stopped_at, plant.site.unit / 2)


@inline
def follow_plans(plant: State) -> None:
    """After they have been timed anew."""
    for index in range(plant.site.vehicles):
        vehicle = plant.vehicles[index]
        if vehicle.errand != IDLE:
            vehicle.until = max(visit_at(plant, index, vehicle.key).ready, plant.clock.now)
