"""The changes that are tried at the sweep's position. Their chances were fitted on generated shops.

Nearly every change fails because it adds driving. That shows from the ends of a few trips, so most are turned down
before they are made.
"""

import numpy as np

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.chance import below, happens, uniform
from agvgym.core.kernels.records import NEVER, Index, Record, signed
from agvgym.shop.simulation.state import State
from agvgym_agents.solvers.shop.search.hauling.stops import LONGEST_RUN, Haul, accept, choose, goal, time_trial
from agvgym_agents.toolbox.sequences import copy, shift

DRIVING = 0.3  # its weight beside the makespan, which would not reward a change that spares one vehicle of several
_REACH = 30  # positions
# How many trips go later, and how many earlier.
_COUNTS = np.array(
    [(1, 0), (0, 1)] * 4
    + [(1, 1)] * 6
    + [(2, 0), (0, 2)] * 3
    + [(2, 1), (1, 2), (2, 2)] * 2
    + [(3, 0), (0, 3), (3, 1), (1, 3), (3, 2), (2, 3)]
)


@routine
def _try(haul: Haul, end: int) -> bool:
    status = haul.status
    makespan, driving = time_trial(haul, end, status.makespan + 2 * status.room)
    is_accepted = makespan - status.makespan + DRIVING * (driving - status.driving) / status.nobody <= status.room
    if is_accepted:
        accept(haul, end, makespan, driving)
    return is_accepted


@inline
def _wish_no_change(haul: Haul, end: int) -> None:
    copy(haul.order[haul.status.here : end], haul.wish[haul.status.here : end])


@inline
def _later(haul: Haul, position: int, rng: np.ndarray) -> int:
    return min(position + int(uniform(rng) ** 2 * _REACH), len(haul.order) - 1)


@inline
def _after_trips(haul: Haul, position: int, vehicle: int, trips: int) -> int:
    """The position after so many trips of a vehicle. It is beyond the list if there are fewer."""
    for _ in range(trips):
        position = signed(haul.next_trip[min(position, len(haul.order) - 1), vehicle]) + 1
    return position


@inline
def _empty(haul: Haul, origin: int, first: int, last: int, end: int, trips: int) -> float:
    """The driving from `origin` to `end`, around trips that lead from `first` to `last`, if there are any."""
    around = haul.travel[origin, first] + haul.travel[last, end]
    return around if trips else haul.travel[origin, end]


@inline
def exchange(haul: Haul, rng: np.ndarray) -> None:
    """A few trips from here change places with a few later ones, of any vehicle. Either may be none."""
    here, vehicles, at = signed(haul.status.here), haul.status.nobody, haul.at
    pair, counts = divmod(below(rng, len(_COUNTS) * vehicles * vehicles), len(_COUNTS))
    early, late, present = _COUNTS[counts, 0], _COUNTS[counts, 1], haul.stops[haul.order[here]].vehicle
    one, other = present if early and present < vehicles else Index(pair) % vehicles, Index(pair) // vehicles
    middle = _after_trips(haul, here, one, early)
    there = _later(haul, _after_trips(haul, middle, one, 1) if one == other else here, rng)
    end = _after_trips(haul, there, other, late)
    if max(middle, end) >= len(haul.order) or (one == other and haul.next_trip[middle, one] >= there):
        return
    # The two stretches of route, each as the place before it, its first, its last and the one after it.
    a, b, c, d = at[here, one], goal(haul, here, one), at[middle, one], goal(haul, middle, one)
    e, f, g, h = at[there, other], goal(haul, there, other), at[end, other], goal(haul, end, other)
    added = _empty(haul, a, f, g, d, late) + _empty(haul, e, b, c, h, early)
    if added - _empty(haul, a, b, c, d, early) - _empty(haul, e, f, g, h, late) <= haul.status.spare:
        _exchange(haul, one, middle, other, there, end)


@routine
def _exchange(haul: Haul, one: int, middle: int, other: int, there: int, end: int) -> None:
    here, last, moved = signed(haul.status.here), max(middle, end), 0
    position = _gather(haul, other, there, end, here)
    for old in range(here, last + 1):
        if old == there:
            position = _gather(haul, one, here, middle, position)
        step = haul.wish[position] = haul.order[old]
        vehicle = haul.stops[step].vehicle
        if (vehicle == one) & (old < middle) | (vehicle == other) & (there <= old) & (old < end):
            haul.drafts[moved].position, moved = old, moved + 1
        else:
            position += 1
    _hand_over(haul, moved, one + other)
    if not _try(haul, last):
        _hand_over(haul, moved, one + other)


@inline
def _gather(haul: Haul, vehicle: int, first: int, end: int, position: int) -> int:
    """Wish a vehicle's trips in a stretch to come at a position. Returns the one after them."""
    for step in haul.order[first:end]:
        if haul.stops[step].vehicle == vehicle:
            haul.wish[position], position = step, position + 1
    return position


@inline
def _hand_over(haul: Haul, count: int, both: int) -> None:
    for draft in haul.drafts[:count]:
        stop = haul.stops[haul.order[draft.position]]
        stop.vehicle = both - stop.vehicle


@inline
def trade(haul: Haul, rng: np.ndarray) -> None:
    """Two vehicles trade their trips from here on, for a while or for good."""
    status, size = haul.status, len(haul.order) - 1
    here, one = signed(status.here), below(rng, status.nobody)
    other = (one + 1 + below(rng, status.nobody - 1)) % status.nobody
    end = size if happens(rng, 0.1) else _later(haul, here + 2, rng)
    if one == other or _crossing(haul, here, one, other) + _crossing(haul, end, one, other) > status.spare:
        return
    for vehicle, taker in ((one, other), (other, one)):
        pickup = haul.clocks[1, taker] + haul.travel[haul.at[here, taker], goal(haul, here, vehicle)]
        if end == size and pickup + haul.tails[here, vehicle] > status.makespan + status.room:
            return
    _wish_no_change(haul, end)
    _swap_vehicles(haul, end, one, other)
    if not _try(haul, end):
        _swap_vehicles(haul, end, one, other)


@inline
def _crossing(haul: Haul, position: int, one: int, other: int) -> float:
    """The driving that it adds if two vehicles take over each other's next trips."""
    travel, at, first, second = haul.travel, haul.at[position], goal(haul, position, one), goal(haul, position, other)
    return travel[at[one], second] + travel[at[other], first] - travel[at[one], first] - travel[at[other], second]


@inline
def _swap_vehicles(haul: Haul, end: int, one: int, other: int) -> None:
    for step in haul.order[haul.status.here : end]:
        stop = haul.stops[step]
        stop.vehicle = other if stop.vehicle == one else one if stop.vehicle == other else stop.vehicle


@inline
def overtake(haul: Haul, rng: np.ndarray) -> None:
    """The stop here and the next one on its machine change places, where no vehicle's order has to."""
    here, nobody = signed(haul.status.here), haul.status.nobody
    stop = haul.stops[haul.order[here]]
    for there in range(here + 1, min(here + _REACH, len(haul.order) - 1)):
        other = haul.stops[haul.order[there]]
        if other.machine == stop.machine and other.job != stop.job:
            may_wait = stop.vehicle == nobody or haul.next_trip[here + 1, stop.vehicle] > there
            may_hurry = other.vehicle == nobody or haul.next_trip[here, other.vehicle] == there
            if may_wait or may_hurry:
                waits = may_wait and (not may_hurry or happens(rng, 0.5))
                _wish_no_change(haul, there + 1)
                shift(haul.wish, here if waits else there, there if waits else here)
                _try(haul, there + 1)
            return


@inline
def reroute(haul: Haul, shop: State, rng: np.ndarray) -> None:
    """A stop soon after here goes to another machine, perhaps with the next ones. Their trips seek the best gaps."""
    stops, here, size, reach = haul.stops, signed(haul.status.here), len(haul.order) - 1, below(rng, 5)
    first = signed(haul.order[min(here + reach, size - 1)])
    if shop.steps[first].end_option - shop.steps[first].first_option < 2:
        return
    last, added = _draft_machines(haul, shop, first, rng)
    if added > 1.5 * haul.status.spare:  # the gaps may yet make up for some
        return
    low = max(here, signed(stops[stops[first].before].position) + 1 if stops[first].before != size else 0)
    high, end = signed(stops[last + 1].position) if stops[last + 1].before == last else size, here
    for step in range(first, last + 1):
        draft, old = haul.drafts[step - first], signed(stops[step].position)
        added += _draft_gap(haul, stops[step], draft, max(low, old - reach), min(high, old + reach + 1))
        low, end = signed(draft.position), max(end, signed(draft.position), old + 1)
    if added > 1.25 * haul.status.spare:
        return
    position, waiting = here, first
    for old in range(here, end + 1):
        while waiting <= last and haul.drafts[waiting - first].position <= old:
            haul.wish[position], position, waiting = waiting, position + 1, waiting + 1
        haul.wish[position] = haul.order[old]
        position += not first <= haul.order[old] <= last
    _swap_with_drafts(haul, shop, first, last)
    if not _try(haul, end):
        _swap_with_drafts(haul, shop, first, last)


@inline
def _draft_machines(haul: Haul, shop: State, first: int, rng: np.ndarray) -> tuple[int, float]:
    """Returns the last stop whose trip changes, and the loaded driving that this adds."""
    step, last, origin, added = shop.steps[first], first, haul.stops[first].origin, 0.0
    choice = step.first_option + below(rng, step.end_option - step.first_option - 1)
    choice += choice >= haul.stops[first].option
    while True:
        draft, stop = haul.drafts[last - first], haul.stops[last]
        draft.option, draft.origin, draft.place = choice, origin, shop.options[choice].place
        added += haul.travel[draft.origin, draft.place] - haul.travel[stop.origin, stop.place]
        if haul.stops[last + 1].before != last or draft.place == stop.place:
            return last, added
        last, origin, choice = last + 1, draft.place, signed(haul.stops[last + 1].option)
        if last - first < LONGEST_RUN and happens(rng, 0.65 if haul.stops[last].place == stop.place else 0.25):
            for option in range(shop.steps[last].first_option, shop.steps[last].end_option):
                choice = option if shop.options[option].place == origin else choice


@inline
def _draft_gap(haul: Haul, stop: Record, draft: Record, low: int, high: int) -> float:
    """Give a stop's new trip the vehicle and position that add the least empty driving, and say about how much."""
    nobody, old, freed, least = haul.status.nobody, signed(stop.position), 0.0, NEVER
    draft.position, draft.vehicle = max(old, low), nobody
    if stop.vehicle != nobody:
        origin, end = haul.at[old, stop.vehicle], goal(haul, old + 1, stop.vehicle)
        freed = _detour(haul, origin, stop, end)
        if old >= low and draft.origin != draft.place:
            least, draft.vehicle = _detour(haul, origin, draft, end), stop.vehicle
    if draft.origin == draft.place:
        return -freed
    for vehicle in range(nobody):
        position = low
        while position <= max(high, low):
            trip = signed(haul.next_trip[position, vehicle])
            added = _detour(haul, haul.at[position, vehicle], draft, haul.stops[haul.order[trip]].origin)
            is_own = (vehicle == stop.vehicle) & (position <= old + 1) & (trip >= old) & (old >= low)
            if (added < least) & (not is_own):
                least, draft.position, draft.vehicle = added, max(min(old, trip), position), vehicle
            position = trip + 1
    return least - freed


@inline
def _detour(haul: Haul, origin: int, stop: Record, end: int) -> float:
    return haul.travel[origin, stop.origin] + haul.travel[stop.place, end] - haul.travel[origin, end]


@inline
def _swap_with_drafts(haul: Haul, shop: State, first: int, last: int) -> None:
    for step in range(first, last + 1):
        draft, stop = haul.drafts[step - first], haul.stops[step]
        choice, draft.option = draft.option, stop.option
        draft.vehicle, stop.vehicle = stop.vehicle, draft.vehicle
        choose(haul, shop, step, choice)
