"""A tandem design in operation, in compiled form: time runs on until some vehicle has a choice to make."""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import by_reference, inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Index, Record, Records, record, signed

CLOCK = record(
    loads=int,
    loops=int,
    leg_time=float,
    now=float,
    arrived=int,
    delivered=int,
    visits=int,
    time_in_system=float,  # of all loads, up to now
    loop=int,  # whose vehicle is to choose
)
LOOP = record(
    first_stop=int,  # its transfer point
    stops=int,
    capacity=int,
    unit=float,  # the mean time of a leg and a stop
    place=int,
    heading=int,  # +1 or -1: the way it last went round
    driving=bool,
    busy_until=float,
    on_board=int,
    waiting=int,
)
STOP = record(
    loop=Index,
    station=int,  # NONE at a transfer point
    handling=float,
    share=float,  # of the loop's pickups, by the flow matrix
    # The loads that wait here, and those on board that are bound here, as linked lists.
    waiting=int,
    first=int,
    last=int,
    bound=int,
    first_bound=int,
    last_bound=int,
)
LOAD = record(arrival=float, origin=Index, destination=Index, behind=int)
VISIT = record(stop=int, time=float)


@by_reference
class State(NamedTuple):
    episode: Record
    clock: Record
    loops: Records
    stops: Records
    loads: Records
    visits: Records
    rows: np.ndarray  # stops


@routine
def begin(shift: State) -> None:
    clock = shift.clock
    clock.now, clock.arrived, clock.delivered, clock.visits, clock.time_in_system = 0.0, 0, 0, 0, 0.0
    for loop in shift.loops[: clock.loops]:
        loop.place, loop.heading, loop.driving, loop.busy_until = loop.first_stop, 1, False, 0.0
        loop.on_board, loop.waiting = 0, 0
        for stop in shift.stops[loop.first_stop : loop.first_stop + loop.stops]:
            stop.waiting, stop.bound = 0, 0
    shift.episode.feasible = True
    _run(shift)


@routine
def act(shift: State, action: int) -> None:
    loop, stop = shift.loops[shift.clock.loop], shift.rows[action]
    legs = signed_legs(loop, loop.place, stop)
    loop.place, loop.driving, loop.busy_until = stop, True, shift.clock.now + abs(legs) * shift.clock.leg_time
    loop.heading = np.sign(legs) if legs else loop.heading
    _run(shift)


@inline
def signed_legs(loop: Record, origin: int, destination: int) -> int:
    """The shorter way round, forward where the two are equal."""
    forward = destination - origin + (loop.stops if destination < origin else 0)
    return forward if 2 * forward <= loop.stops else forward - loop.stops


@inline
def next_stop(shift: State, load: int, loop: int) -> int:
    """Where a loop's vehicle must take a load."""
    destination = signed(shift.loads[load].destination)
    return destination if shift.stops[destination].loop == loop else shift.loops[loop].first_stop


@inline
def _run(shift: State) -> None:
    """Go from event to event: a load arrives, a vehicle reaches its stop, or a free one has work to choose."""
    clock, episode = shift.clock, shift.episode
    episode.rows = 0
    while clock.delivered < clock.loads and not episode.rows:
        index, moment = NONE, shift.loads[clock.arrived].arrival if clock.arrived < clock.loads else NEVER
        for other in range(clock.loops):
            loop = shift.loops[other]
            if (loop.driving or loop.on_board or loop.waiting) and max(loop.busy_until, clock.now) < moment:
                index, moment = other, max(loop.busy_until, clock.now)
        clock.time_in_system += (moment - clock.now) * (clock.arrived - clock.delivered)
        clock.now = moment
        if index == NONE:
            _queue_up(shift, clock.arrived, shift.loads[clock.arrived].origin)
            clock.arrived += 1
        elif shift.loops[index].driving:
            _serve(shift, index)
        else:
            _list_stops(shift, index)
    episode.cost, episode.elapsed = clock.time_in_system / clock.loads, clock.now


@inline
def _queue_up(shift: State, load: int, place: int) -> None:
    stop = shift.stops[place]
    if stop.waiting:
        shift.loads[stop.last].behind = load
    else:
        stop.first = load
    stop.last, stop.waiting = load, stop.waiting + 1
    shift.loops[stop.loop].waiting += 1


@inline
def _serve(shift: State, index: int) -> None:
    clock, loop = shift.clock, shift.loops[index]
    stop, visit = shift.stops[loop.place], shift.visits[clock.visits]
    visit.stop, visit.time, clock.visits = loop.place, clock.now, clock.visits + 1
    loop.driving, loop.busy_until, loop.on_board = False, clock.now + stop.handling, loop.on_board - stop.bound
    while stop.bound:
        load = stop.first_bound
        stop.first_bound, stop.bound = shift.loads[load].behind, stop.bound - 1
        if stop.station == NONE:
            _queue_up(shift, load, shift.loops[shift.stops[shift.loads[load].destination].loop].first_stop)
        else:
            clock.delivered += 1
    while stop.waiting and loop.on_board < loop.capacity:
        load = stop.first
        stop.first, stop.waiting = shift.loads[load].behind, stop.waiting - 1
        loop.waiting, loop.on_board = loop.waiting - 1, loop.on_board + 1
        goal = shift.stops[next_stop(shift, load, index)]
        if goal.bound:
            shift.loads[goal.last_bound].behind = load
        else:
            goal.first_bound = load
        goal.last_bound, goal.bound = load, goal.bound + 1


@inline
def pickups(loop: Record, stop: Record) -> int:
    """How many loads the vehicle could take on at a stop now."""
    return min(stop.waiting, loop.capacity - loop.on_board + stop.bound)


@inline
def _list_stops(shift: State, index: int) -> None:
    loop, episode, shift.clock.loop = shift.loops[index], shift.episode, index
    for place in range(loop.first_stop, loop.first_stop + loop.stops):
        if shift.stops[place].bound or pickups(loop, shift.stops[place]):
            shift.rows[episode.rows], episode.rows = place, episode.rows + 1


@inline
def oldest_arrival(shift: State, loop: Record, stop: Record) -> float:
    """Of the loads that a visit would move."""
    oldest, load = shift.loads[stop.first].arrival if pickups(loop, stop) else NEVER, stop.first_bound
    for _ in range(stop.bound):
        oldest, load = min(oldest, shift.loads[load].arrival), shift.loads[load].behind
    return oldest
