"""What the agent sees when a vehicle is free. Times are in *units*, the mean time of a leg and a stop."""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, routine, store
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.tandem_dispatch.simulation.kernel import State, next_stop, oldest_arrival, pickups, signed_legs


class Candidate(NamedTuple):
    travel: float  # the drive to the stop
    extra_travel: float  # above the nearest row's
    handling: float  # the time at the stop
    transfer_point: float  # the stop is the loop's transfer point
    keeps_heading: float  # 1 onward, -1 back
    drops: float  # the loads that it would set down
    pickups: float  # the loads that it would take on
    left_behind: float  # loads that would still wait there, in threes
    room: float  # on board afterwards
    rate: float  # loads moved for each unit of time
    age: float  # of the oldest load moved, in tens
    inflow: float  # the stop's share of the loop's pickups, times its stops
    passed: float  # other rows on the way there
    beyond: float  # loads to move within half the loop past it, in threes
    next_drop: float  # from there to the nearest stop that a load on board is bound for
    spread: float  # the mean distance to those stops
    shared_goals: float  # new loads bound where another on board is
    new_loads_onward: float  # their mean way: 1 if they all go on as the vehicle came, -1 if all go back
    next_rate: float  # the best rate of the visit after it
    pair_rate: float  # loads moved for each unit of time over both


class Context(NamedTuple):
    capacity: float  # in threes
    on_board: float  # the loads on the vehicle
    room: float  # the loads that it could still take
    stops: float  # in fives
    leg_share: float  # of a unit
    waiting: float  # in this loop, in fives
    waiting_elsewhere: float  # for each other loop, in fives
    progress: float  # share of the loads that have arrived
    pace: float  # arrivals so far for each unit of time and loop
    unit_weight: float  # what a unit of one load's time costs, in thousandths of the reward scale
    cost: float  # so far, in reward scales


@routine
def observe(shift: State, candidates: np.ndarray, context: np.ndarray) -> None:
    clock, loop, rows = shift.clock, shift.loops[shift.clock.loop], shift.rows[: shift.episode.rows]
    leg, nearest = clock.leg_time / loop.unit, NEVER
    for place in rows:
        nearest = min(nearest, abs(signed_legs(loop, loop.place, place)))
    for index in range(len(rows)):
        place, stop = rows[index], shift.stops[rows[index]]
        legs, taken = signed_legs(loop, loop.place, place), pickups(loop, stop)
        way, room = np.sign(legs) if legs else loop.heading, loop.capacity - loop.on_board + stop.bound - taken
        time = abs(legs) * leg + stop.handling / loop.unit + 0.05
        passed = beyond = shared = onward = 0
        next_drop, spread, next_rate, pair_rate = NEVER, 0.0, 0.0, (stop.bound + taken) / time
        for other in range(loop.first_stop, loop.first_stop + loop.stops):
            if other == place:
                continue
            there = shift.stops[other]
            hop = signed_legs(loop, place, other)
            new = _new_loads(shift, stop, taken, other)
            between = 0 < way * signed_legs(loop, loop.place, other) < abs(legs)
            passed += between and there.bound + pickups(loop, there) > 0
            beyond += (there.bound + there.waiting) * (way * hop > 0)
            shared, onward = shared + max(new - (there.bound == 0), 0), onward + new * np.sign(way * hop)
            bound = there.bound + new
            next_drop, spread = min(next_drop, abs(hop)) if bound else next_drop, spread + bound * abs(hop)
            moved, then = bound + min(there.waiting, room + bound), abs(hop) * leg + there.handling / loop.unit
            if moved / then > next_rate:
                next_rate, pair_rate = moved / then, (stop.bound + taken + moved) / (time + then)
        drop_distance = next_drop * leg if next_drop < NEVER else 0.0
        features = Candidate(
            travel=abs(legs) * leg,
            extra_travel=(abs(legs) - nearest) * leg,
            handling=stop.handling / loop.unit,
            transfer_point=stop.station == NONE,
            keeps_heading=np.sign(legs) * loop.heading,
            drops=stop.bound,
            pickups=taken,
            left_behind=(stop.waiting - taken) / 3,
            room=room,
            rate=(stop.bound + taken) / time,
            age=(clock.now - oldest_arrival(shift, loop, stop)) / (10 * loop.unit),
            inflow=stop.share * loop.stops,
            passed=passed,
            beyond=beyond / 3,
            next_drop=drop_distance,
            spread=spread * leg / max(loop.capacity - room, 1),
            shared_goals=shared,
            new_loads_onward=onward / max(taken, 1),
            next_rate=next_rate,
            pair_rate=pair_rate,
        )
        store(candidates[index], features)
    elsewhere = -loop.waiting
    for other in shift.loops[: clock.loops]:
        elsewhere += other.waiting
    situation = Context(
        capacity=loop.capacity / 3,
        on_board=loop.on_board,
        room=loop.capacity - loop.on_board,
        stops=loop.stops / 5,
        leg_share=leg,
        waiting=loop.waiting / 5,
        waiting_elsewhere=elsewhere / (5 * max(clock.loops - 1, 1)),
        progress=clock.arrived / clock.loads,
        pace=clock.arrived * loop.unit / (clock.now + loop.unit) / clock.loops,
        unit_weight=1000 * loop.unit / (clock.loads * shift.episode.scale),
        cost=shift.episode.cost / shift.episode.scale,
    )
    store(context, situation)


@inline
def _new_loads(shift: State, stop: Record, taken: int, goal: int) -> int:
    """How many of the first loads that wait at a stop are bound for another."""
    count, load = 0, stop.first
    for _ in range(taken):
        count, load = count + (next_stop(shift, load, stop.loop) == goal), shift.loads[load].behind
    return count
