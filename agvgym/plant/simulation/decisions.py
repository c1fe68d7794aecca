"""An episode in a plant: whenever something happens, the dispatcher gives errands until it chooses to wait."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.plant.simulation.errands import charge, park, serve
from agvgym.plant.simulation.events import heed_stops, pass_time, run_out, take_up
from agvgym.plant.simulation.rows import list_rows, oldest_order
from agvgym.plant.simulation.state import CHARGE, IDLE, SERVE, WAIT, State
from agvgym.plant.traffic.plans import put
from agvgym.plant.traffic.windows import clear_rings, visit_at

# While orders wait, the dispatcher is asked again after so many units, even if nothing happens.
_AFTER_WAITING, _WITH_NOTHING_ON_OFFER = 0.1, 0.5
_WATCH = 0.1  # and before standing has used this share of the margin
_QUIET = 200  # units in which no order came or was done. Beyond that, as in a long stop, it is asked ever more rarely


@routine
def begin(plant: State) -> None:
    set_up(plant)
    _go_on(plant)


@inline
def set_up(plant: State) -> None:
    site, clock = plant.site, plant.clock
    clock.now = clock.pace = clock.slow_pace = clock.paced_at = clock.delay = plant.episode.cost = 0.0
    clock.unserved = clock.late = clock.stirred_at = plant.episode.elapsed = 0.0
    clock.released = clock.waiting = clock.working = clock.done = clock.next_due = clock.next_stop = 0
    clock.pairs = clock.last_pickup = clock.logged = clock.noted = clock.detours = 0
    clock.wake, plant.episode.feasible = NEVER, True
    clock.resting = plant.supply.initial == plant.supply.capacity and not plant.supply.standing
    for order in plant.orders[: site.orders]:
        order.overtaken, order.is_late, order.done, order.vehicle = 0, False, False, NONE
        plant.pairs[order.pair].waiting = 0
    for station in plant.stations[: site.stations]:
        station.outgoing, station.incoming, station.delay = 0, 0, 0.0
    for charger in plant.chargers[: site.chargers]:
        charger.user = NONE
    for index in range(site.places):
        plant.places[index].owner, plant.places[index].usual_drive = index if index < site.vehicles else NONE, 0.0
    clear_rings(plant, 0, plant.floor.heads)
    for index in range(site.vehicles):
        _put_on_its_place(plant, index)


@inline
def _put_on_its_place(plant: State, index: int) -> None:
    vehicle = plant.vehicles[index]
    vehicle.errand, vehicle.until, vehicle.committed, vehicle.unparked = IDLE, NEVER, False, False
    vehicle.charger, vehicle.place, vehicle.key, vehicle.stops, vehicle.is_due = NONE, index, 0, 0, False
    put(plant, index, plant.places[index].pose, 0)


@routine
def act(plant: State, action: int) -> None:
    carry_out(plant, action)
    _go_on(plant)


@inline
def carry_out(plant: State, action: int) -> None:
    clock, row = plant.clock, plant.rows[action]
    free = plant.free[row.free]
    if len(plant.actions):
        plant.actions[clock.noted], clock.noted = action, clock.noted + 1
    frees_others = row.kind != WAIT and _holds_others_up(plant, free)
    if row.kind == SERVE:
        plant.orders[oldest_order(plant)].overtaken += 1
        take_up(plant, row.target)
        serve(plant, free, row.target)
    elif row.kind == CHARGE:
        charge(plant, free, row.target, row.other)
    elif row.kind == WAIT:
        _rest(plant, _AFTER_WAITING if plant.rows[0].kind == SERVE else _WITH_NOTHING_ON_OFFER)
    else:
        park(plant, free, row.target)
    if frees_others:
        heed_stops(plant)


@inline
def _holds_others_up(plant: State, free: Record) -> bool:
    """Whether any plan waits for the end of a vehicle's charge. If that is cut short, all are timed anew."""
    visit = visit_at(plant, free.vehicle, plant.vehicles[free.vehicle].key)
    return free.plugged and visit.linked and visit.after != visit.spot


@inline
def _rest(plant: State, units: float) -> None:
    clock = plant.clock
    clock.resting = True
    if clock.waiting and clock.free:
        standstill = clock.now - clock.stirred_at - _QUIET * plant.site.unit
        clock.wake = clock.now + max(units * plant.site.unit, standstill / 10)
    if plant.supply.standing:
        clock.wake = min(clock.wake, clock.now + _WATCH * plant.site.margin / plant.supply.standing)
    for free in plant.free[: 0 if clock.waiting else clock.free]:
        plant.vehicles[free.vehicle].unparked = False


@inline
def _go_on(plant: State) -> None:
    plant.episode.rows = 0
    while plant.clock.done < plant.site.orders:
        if is_asked(plant):
            return
        pass_time(plant)
    run_out(plant)


@inline
def is_asked(plant: State) -> bool:
    """Whether the dispatcher has rows to pick from now."""
    plant.episode.rows = 0
    if not plant.clock.resting:
        list_rows(plant)
        if not plant.episode.rows:
            _rest(plant, _WITH_NOTHING_ON_OFFER)
    return plant.episode.rows > 0


@inline
def has_room(plant: State) -> bool:
    """Whether the past of one more step can be kept."""
    keeps = len(plant.log) > 0
    return not keeps or (
        plant.clock.logged + 3 * plant.floor.ring <= len(plant.log) and plant.clock.noted < len(plant.actions)
    )
