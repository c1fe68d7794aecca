"""The plant's rules: ours, and the oldest or the nearest order first, with charging between two levels."""

from typing import Any

import numpy as np

from agvgym.core.data.tolerance import TOLERANCE
from agvgym.core.jit import inline, kernel, mirror, routine, take
from agvgym.core.kernels.records import NONE, Record
from agvgym.core.kernels.rules import first_ranked, play_out_each, rank_each, set_key
from agvgym.environments.rules import Rule, Rules
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import LOW
from agvgym.plant.problem.weights import Weights
from agvgym.plant.simulation.decisions import carry_out, is_asked
from agvgym.plant.simulation.events import pass_time
from agvgym.plant.simulation.priorities import overrules_charging, priority
from agvgym.plant.simulation.rows import list_rows, oldest_order
from agvgym.plant.simulation.state import CHARGE, SERVE, SERVING, WAIT, State
from agvgym.plant.traffic.plans import first_choice, level_on
from agvgym.plant.traffic.windows import visit_at

NAMES = "rule", "fifo", "nearest"
RULE, FIFO, NEAREST = range(len(NAMES))
# Of `fifo` and `nearest`: two shares of the capacity, and how many vehicles may wait for each node of a station.
LIMITS = {"low": 0.3, "high": 0.5, "queue": 1.0}
_WORTH_A_SWAP = 0.25  # the difference in level for which an idle vehicle takes another's charger

# A playout, in units: for how long orders arrive, and when it ends even if some are not done.
_HORIZON, _LONGEST = 3.0, 12.0
# A second of charging that an empty battery lacks, against a second for which a vehicle stands idle now. It is more,
# as a flat vehicle also holds up orders that have not yet come.
_WORTH_OF_ENERGY = 2.0
# In units for which a vehicle stands idle. On the price of energy alone, agents learn to cut charges short, and lose.
_PRICE_OF_OVERRULING = 1.0


@inline
def baseline_key(plant: State, row: Record, by_age: bool, queue: float) -> tuple[float, float, float]:
    """A rank, a priority and a tie-break.

    The ranks are: charging that is due, orders, other charging, waiting, and the rest.
    """
    free = plant.free[row.free]
    if row.kind == SERVE:
        rank = 4.0 if _is_full(plant, row, queue) else 1.0
        return (rank, 1.0 * row.target, row.empty) if by_age else (rank, row.empty, 1.0 * row.target)
    if row.kind == CHARGE:
        is_due = free.level < plant.site.low
        if row.other != NONE and plant.free[row.other].plugged:
            other = plant.free[row.other]
            is_done = other.level >= plant.site.high
            if not (is_done and (is_due or other.level - free.level > _WORTH_A_SWAP * plant.supply.capacity)):
                return 4.0, 0.0, 0.0
        elif row.other != NONE and not is_due:
            return 4.0, 0.0, 0.0
        return 0.0 if is_due else 2.0, free.level, row.empty
    return 3.0 if row.kind == WAIT else 4.0, 0.0, 0.0


@inline
def _is_full(plant: State, row: Record, queue: float) -> bool:
    """Whether the vehicle would find more than so many waiting before it, at either station of an order."""
    order = plant.orders[row.target]
    return row.pickup_wait > queue * _turn(plant, order.origin, order.origin) or row.drop_wait > queue * _turn(
        plant, order.destination, order.drop_goal
    )


@inline
def _turn(plant: State, station: int, goal: int) -> float:
    """About the time for which one vehicle keeps a station's node from the next."""
    spot = plant.spots[plant.goal_spots[plant.goals[goal].first_spot]]
    return plant.stations[station].handling + 2 * plant.floor.loss + spot.least_entry + spot.least_exit + spot.clearing


@inline
def set_levels(plant: State, low: float, high: float) -> None:
    """A vehicle below `low` takes no order until it has charged to `high`, unless that is 0."""
    if plant.site.ample:  # it has a battery
        plant.site.low = (min(low, high * (1 - TOLERANCE)) if high else low) * plant.supply.capacity  # for rounding
        plant.site.high = high * plant.supply.capacity


@routine
def adopt(plant: State, rule: Record) -> None:
    """If the rule would not be asked now, all that it can do is wait."""
    before = plant.site.low, plant.site.high
    set_levels(
        plant, LOW if rule.number == RULE else rule.low, 0.0 if rule.number == RULE else max(rule.low, rule.high)
    )
    if plant.episode.rows and (plant.site.low, plant.site.high) != before:
        list_rows(plant)
        if not plant.episode.rows:
            plant.episode.rows, plant.rows[0].kind, plant.rows[0].free = 1, WAIT, 0


@routine
def _choose(plant: State, rule: Record, keys: np.ndarray) -> int:
    for action in range(plant.episode.rows):
        if rule.number == RULE:
            set_key(keys, action, priority(plant, plant.rows[action], rule), 0.0, 0.0, 0.0)
        else:
            first, second, third = baseline_key(plant, plant.rows[action], rule.number == FIFO, rule.queue)
            set_key(keys, action, first, second, third, 0.0)
    return first_ranked(keys, plant.episode.rows)


@inline
def rank(plant: State, spare: State, rule: Record, keys: np.ndarray) -> None:
    _choose(plant, rule, keys)


@routine
def play_out(plant: State, spare: State, action: int, rule: Record, keys: np.ndarray) -> float:
    """Orders arrive for a little longer, and then the rule serves all that there are.

    So short a playout cannot see what a charge is worth. The energy that the fleet lacks at the horizon has a price.
    """
    unit, clock = plant.site.unit, spare.clock
    horizon, end = plant.clock.now + _HORIZON * unit, plant.clock.now + _LONGEST * unit
    first = _copy_until(plant, spare, horizon)
    if action != NONE:
        carry_out(spare, action)
    if rule.adopts:
        adopt(spare, rule)
    held_up = 1 + plant.clock.waiting / plant.site.vehicles  # orders, by a vehicle that is missing
    cost, is_priced = 0.0, False
    if action != NONE and overrules_charging(plant, action, _choose(plant, rule, keys)):
        cost += _PRICE_OF_OVERRULING * held_up * unit
    while not is_priced or (clock.done < spare.site.orders and clock.now < end):
        if not is_priced and clock.now >= horizon:
            cost, is_priced = cost + _WORTH_OF_ENERGY * held_up * _lacking_charge(spare), True
        elif is_asked(spare):
            carry_out(spare, _choose(spare, rule, keys))
        else:
            clock.wake = clock.wake if is_priced else min(clock.wake, horizon)
            pass_time(spare)
    for number in range(first, spare.site.orders):
        order = spare.orders[number]
        if not plant.orders[number].done:
            done = min(order.drop + plant.stations[order.destination].handling, end) if order.done else end
            cost += order.weight * max(done - (order.due if plant.site.counts_tardiness else order.release), 0.0)
    return cost / unit


@inline
def _copy_until(plant: State, spare: State, horizon: float) -> int:
    """Copy the state, without the orders beyond the horizon. Returns the number of the oldest open order."""
    mirror(plant, spare)
    first, closing = oldest_order(plant) if plant.clock.waiting else plant.clock.released, plant.clock.released
    for vehicle in plant.vehicles[: plant.site.vehicles]:
        first = min(first, vehicle.order) if vehicle.errand == SERVING else first
    while closing < plant.site.orders and plant.orders[closing].release <= horizon:
        closing += 1
    spare.site.orders = spare.clock.next_due = closing  # `play_out` works out the lateness itself
    return first


@inline
def _lacking_charge(plant: State) -> float:
    """In seconds of charging. Each counts by how empty its battery is, as the last of the energy is the dearest."""
    supply, seconds = plant.supply, 0.0
    for index in range(plant.site.vehicles if plant.site.ample else 0):
        lacking = 1 - level_on(plant, visit_at(plant, index, first_choice(plant, index)), 0.0) / supply.capacity
        seconds += lacking**2 / 2 * supply.capacity / supply.rate
    return seconds


@kernel
def _rank_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, allowed: Any, ranked: Any) -> None:
    rank_each(batch, spares, which, rules, keys, allowed, ranked, rank)


@kernel
def _play_out_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, actions: Any, costs: Any) -> None:
    play_out_each(batch, spares, which, rules, keys, actions, costs, play_out)


@kernel
def _adopt_each(batch: State, which: np.ndarray, rules: np.ndarray) -> None:
    for index in which:
        adopt(take(batch, index), rules[index])


class _PlantRules(Rules):
    def preset(self, batch: State) -> dict[str, Any]:
        return {key: batch.rule[key] for key in Weights._fields}

    def stated_in(self, plant: Plant, rule: Rule) -> Plant:
        is_tuned = rule.name == "rule" and rule.options
        return plant.model_copy(update={"rule": plant.rule | dict(rule.options)}) if is_tuned else plant

    def for_playouts(self, batch: State) -> tuple[State, State]:
        """A playout keeps no history."""
        return super().for_playouts(
            batch._replace(log=np.empty((1, 0), batch.log.dtype), actions=np.empty((1, 0), np.int8))
        )


_CHANGING = (
    *("site", "clock", "stations", "chargers", "places", "vehicles", "orders", "pairs", "waiting"),
    *("free", "choices", "rows", "zones", "plans", "visits", "stages"),
)
_OPTIONS = {"rule": Weights._field_defaults, "fifo": LIMITS, "nearest": LIMITS}
RULES = _PlantRules(NAMES, "rule", _rank_each, _play_out_each, _CHANGING, _OPTIONS, _adopt_each)
