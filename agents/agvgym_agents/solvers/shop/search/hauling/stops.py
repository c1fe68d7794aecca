"""A plain shop's schedule as one list of stops, in which a change to a few is priced exactly by looking at them alone.

Each job, machine and vehicle has a *clock*. For every position the list knows each clock's *tail*: the longest path
from it to the end. So wherever the list is cut, the makespan is the largest sum of a clock and its tail. Changes
begin at a position that sweeps through the list, and so outdate neither the clocks before them nor the tails after.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import by_reference, inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Index, Record, Records, record, unsigned
from agvgym.shop.simulation.state import State
from agvgym_agents.solvers.shop.search.plan import Plan
from agvgym_agents.toolbox.sequences import copy

_IDLE = -1e30  # the clock of nobody, and the tail of one that has nothing left to do
LONGEST_RUN = 6  # of stops that change their machine at once
_SWEPT = 1 << 62  # the mark of a stop before the sweep's position

STOP = record(
    job=Index,  # this, `machine` and `vehicle` are the numbers of clocks
    machine=Index,
    vehicle=Index,
    before=Index,  # the job's stop before it, or the spare one
    option=Index,
    origin=Index,
    place=Index,
    position=Index,
    time=float,
    tail=float,  # the least time that the job needs afterwards
    mark=int,  # of the last trial that has timed it
    moment=float,  # of its pickup, as the sweep passed it
)
_STATUS = record(
    here=Index,  # the sweep's position
    nobody=Index,  # the vehicle of a stop without a trip, and so the number of vehicles
    nowhere=Index,  # the machine of an unloading
    mark=int,
    driven=float,  # before `here`
    makespan=float,
    driving=float,
    best=float,
    room=float,  # by which the cost may rise in a trial
    spare=float,  # the most driving that it may add, to be worth timing
)


@by_reference
class Haul(NamedTuple):
    status: Record
    travel: np.ndarray  # with one more place, where vehicles end at no cost
    stops: Records  # by step, and a spare one that stands last
    order: np.ndarray
    wish: np.ndarray  # a trial's order, in which stops without a trip may be out of turn
    trial: np.ndarray  # the same, mended
    clocks: np.ndarray  # at the start, at `here`, and in a trial
    trial_at: np.ndarray
    drafts: Records  # what some stops are to become, and then what they were
    # By position.
    tails: np.ndarray  # a vehicle's counts from its next pickup
    driving_left: np.ndarray  # likewise
    next_trip: np.ndarray  # of each vehicle
    at: np.ndarray  # where each vehicle is
    # The best schedule so far.
    best_stops: Records
    best_order: np.ndarray

    @staticmethod
    def on(shop: State) -> "Haul":
        size, vehicles, places = len(shop.steps), len(shop.vehicles), len(shop.places)
        status, stops = np.zeros(1, _STATUS)[0], np.zeros(size + 1, STOP)
        status["nobody"], status["nowhere"] = vehicles, vehicles + 1 + places
        firsts, starts = shop.jobs["first_step"], shop.starts[:vehicles]
        stops["job"][:size], stops["before"][1:] = status["nowhere"] + 1 + shop.steps["job"], np.arange(size)
        stops["before"][firsts], stops["origin"][firsts] = size, shop.jobs["origin"]
        stops["before"][size], stops["origin"][size], stops["position"][size] = size, places, size
        first = np.r_[starts["free"], _IDLE, shop.places["first_free"], _IDLE, shop.jobs["release"]]
        clocks = np.full((3, -(-len(first) // 16) * 16), _IDLE)  # whole vectors are quicker
        clocks[0, : len(first)] = first
        tails = np.full((size + 1, clocks.shape[1]), _IDLE)
        tails[size, status["nowhere"] + 1 :] = 0
        order, next_trip = np.arange(size + 1, dtype=Index), np.full((size + 1, vehicles + 1), size, Index)
        at = np.zeros_like(next_trip)
        at[0, :vehicles] = starts["place"]
        orders, tables = (order, order.copy(), order.copy()), (tails, np.zeros(size + 1), next_trip, at)
        travel = np.pad(shop.travel, (0, 1))
        scratch = clocks, at[0].copy(), np.zeros(LONGEST_RUN + 1, STOP)
        return Haul(status, travel, stops, *orders, *scratch, *tables, stops.copy(), order.copy())

    def best(self, shop: State) -> Plan:
        plan, stops = Plan.empty(shop), self.best_stops[:-1]
        plan.order[:], plan.genes["option"] = shop.steps["job"][self.best_order[:-1]], stops["option"]
        plan.genes["vehicle"] = np.where(stops["origin"] == stops["place"], NONE, stops["vehicle"].astype(int))
        return plan


@inline
def choose(haul: Haul, shop: State, step: int, choice: int) -> None:
    """Give a stop its machine. Its trip, and that of the next stop, may then need a vehicle or no longer."""
    stop, option = haul.stops[step], shop.options[choice]
    stop.option, stop.place, stop.time, stop.tail = choice, option.place, option.time, option.tail
    stop.machine = haul.status.nowhere if option.unloads else haul.status.nobody + 1 + option.place
    if haul.stops[step + 1].before == step:
        haul.stops[step + 1].origin = option.place


@inline
def goal(haul: Haul, position: int, vehicle: int) -> int:
    """Where a vehicle's next trip begins."""
    return haul.stops[haul.order[haul.next_trip[position, vehicle]]].origin


@inline
def _pass(haul: Haul, stop: Record, clocks: np.ndarray, at: int) -> tuple[float, float]:
    """Move the clocks past a stop whose vehicle comes from `at`. Returns its pickup and its driving."""
    empty, loaded = haul.travel[at, stop.origin], haul.travel[stop.origin, stop.place]
    pickup = max(clocks[stop.job], clocks[stop.vehicle] + empty)
    clocks[stop.job] = clocks[stop.machine] = max(pickup + loaded, clocks[stop.machine]) + stop.time
    clocks[stop.vehicle] = pickup + loaded
    clocks[haul.status.nobody] = clocks[haul.status.nowhere] = _IDLE
    return pickup, (empty + loaded) * (stop.vehicle != haul.status.nobody)


@routine
def time_trial(haul: Haul, end: int, latest: float) -> tuple[float, float]:
    """The makespan and the driving if the stops up to `end` went as wished. Beyond `latest` they may be infinite."""
    status, stops, clocks, at = haul.status, haul.stops, haul.clocks[2], haul.trial_at
    here, driving = status.here, status.driven
    mark = status.mark = status.mark + 1
    copy(haul.clocks[1], clocks)
    copy(haul.at[here], at)
    position = done = here
    while done < end:
        # What was put off waits for the job's next trip, or else for a second pass.
        wished = step = haul.wish[position]
        position = Index(position + 1) if position + 1 < end else here
        if stops[wished].mark == mark:
            continue
        if stops[stops[wished].before].mark < mark:
            while stops[stops[step].before].mark < mark and stops[stops[step].before].vehicle == status.nobody:
                step = stops[step].before
            if stops[stops[step].before].mark < mark:
                if stops[wished].vehicle != status.nobody:
                    return NEVER, NEVER
                continue
        while True:
            stop = stops[step]
            driving += _pass(haul, stop, clocks, at[stop.vehicle])[1]
            if clocks[stop.job] + stop.tail > latest:
                return NEVER, NEVER
            at[stop.vehicle], stop.mark, haul.trial[done], done = stop.place, mark, step, Index(done + 1)
            if step == wished:
                break
            step = Index(step + 1)
    for vehicle in range(status.nobody):
        approach = haul.travel[at[vehicle], goal(haul, end, vehicle)]
        clocks[vehicle], driving = clocks[vehicle] + approach, driving + approach
    makespan, tails = 0.0, haul.tails[end]
    for clock in range(len(clocks)):
        makespan = max(makespan, clocks[clock] + tails[clock])
    return makespan, driving + haul.driving_left[end]


@routine
def accept(haul: Haul, end: int, makespan: float, driving: float) -> None:
    status = haul.status
    status.makespan, status.driving = makespan, driving
    copy(haul.trial[status.here : end], haul.order[status.here : end])
    _survey(haul, end)
    if makespan < status.best:
        status.best = makespan
        copy(haul.stops, haul.best_stops)
        copy(haul.order, haul.best_order)


@routine
def _survey(haul: Haul, end: int) -> None:
    """Bring the tables up to date with a change between `here` and `end`."""
    status, travel = haul.status, haul.travel
    for back in range(end - status.here):
        position = unsigned(end - 1 - back)
        stop, tails, after = haul.stops[haul.order[position]], haul.tails[position], unsigned(position + 1)
        copy(haul.tails[after], tails)
        copy(haul.next_trip[after], haul.next_trip[position])
        loaded, empty = travel[stop.origin, stop.place], travel[stop.place, goal(haul, after, stop.vehicle)]
        tails[stop.machine] = tail = stop.time + max(tails[stop.job], tails[stop.machine])
        tails[stop.job] = tails[stop.vehicle] = loaded + max(tail, empty + tails[stop.vehicle])
        tails[status.nobody] = tails[status.nowhere] = _IDLE
        haul.driving_left[position] = haul.driving_left[after] + (loaded + empty) * (stop.vehicle != status.nobody)
        haul.next_trip[position, stop.vehicle] = stop.position = position
    for position in range(status.here, len(haul.order) - 1):
        stop, changed = haul.stops[haul.order[position]], position < end
        for vehicle in range(status.nobody):
            place = stop.place if vehicle == stop.vehicle else haul.at[position, vehicle]
            changed |= haul.at[position + 1, vehicle] != place
            haul.at[position + 1, vehicle] = place
        if not changed:
            break


@inline
def sweep_on(haul: Haul) -> None:
    status = haul.status
    stop = haul.stops[haul.order[status.here]]
    stop.moment, driving = _pass(haul, stop, haul.clocks[1], haul.at[status.here, stop.vehicle])
    stop.mark, status.driven, status.here = _SWEPT, status.driven + driving, status.here + 1
    if status.here == len(haul.order) - 1:
        _sort_by_time(haul)
        rewind(haul)


@routine
def _sort_by_time(haul: Haul) -> None:
    """As far as that leaves the schedule as it is, so that neighbours in the list are neighbours in time."""
    order = haul.order
    for position in range(1, len(order) - 1):
        step, stop = order[position], haul.stops[order[position]]
        while position > 0:
            other = haul.stops[order[position - 1]]
            shares_vehicle = other.vehicle == stop.vehicle != haul.status.nobody
            if other.moment <= stop.moment or other.job == stop.job or other.machine == stop.machine or shares_vehicle:
                break
            order[position], position = order[position - 1], position - 1
        order[position] = step


@routine
def rewind(haul: Haul) -> None:
    haul.status.here, haul.status.driven = 0, 0.0
    copy(haul.clocks[0], haul.clocks[1])
    for stop in haul.stops:
        stop.mark = 0
    haul.stops[-1].mark = _SWEPT
    _survey(haul, len(haul.order) - 1)
