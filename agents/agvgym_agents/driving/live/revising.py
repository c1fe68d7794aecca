"""What never happens in a simulation: an order is taken back, a way is blocked, a vehicle is moved by hand."""

from agvgym.core.jit import inline, kernel, routine
from agvgym.core.kernels.records import NEVER, NONE
from agvgym.plant.simulation.errands import (
    charger_goal,
    free_charger,
    nearest_place,
    place_goal,
    stage_drop,
    stage_pickup,
)
from agvgym.plant.simulation.events import line_up, take_up
from agvgym.plant.simulation.state import CHARGING, IDLE, MOVING, SERVING, State
from agvgym.plant.traffic.plans import AT_ONCE, PATIENTLY, first_choice, put, reserve, set_stage
from agvgym.plant.traffic.state import PASSING, REFILLING, WORKING
from agvgym.plant.traffic.windows import release, slot, visit_at


@routine
def replan(plant: State, index: int, is_homeless: bool) -> bool:
    """Plan the rest of a vehicle's errand anew. Where that fails, it keeps its way. Returns whether it has one."""
    vehicle, plan, first = plant.vehicles[index], plant.plans[index], first_choice(plant, index)
    stages, place = _stages_left(plant, index, first), vehicle.place
    is_stranded = first == plan.last  # it was put there
    if is_homeless and not is_stranded:
        nearest = nearest_place(plant, place_goal(plant, place), plant.supply.capacity, NONE)
        place = place if nearest == NONE else nearest
    is_home = (
        is_stranded
        and not stages
        and plant.distances[place_goal(plant, place), visit_at(plant, index, first).pose] == 0
    )
    if is_home or (vehicle.errand == CHARGING and not stages):
        return True
    set_stage(plant, stages, place_goal(plant, place), PASSING, 0.0, plant.site.empty, False)
    if not reserve(plant, index, stages + 1, plant.places[place].need, PATIENTLY if is_stranded else AT_ONCE, 0.0):
        return not is_stranded
    claim(plant, index, place)
    if stages:
        vehicle.pickup, vehicle.key = plan.earlier_work if stages == 2 else vehicle.pickup, plan.work
    elif vehicle.errand != SERVING:
        see_through(plant, index)
    return True


@inline
def _stages_left(plant: State, index: int, first: int) -> int:
    vehicle = plant.vehicles[index]
    if vehicle.key <= first or vehicle.errand in (IDLE, MOVING):
        return 0
    if vehicle.errand == CHARGING:
        goal = charger_goal(plant, vehicle.charger)
        set_stage(plant, 0, goal, REFILLING, plant.supply.capacity, plant.site.empty, False)
        return 1
    picks = int(vehicle.pickup > first)
    stage_pickup(plant, 0, plant.orders[vehicle.order])
    stage_drop(plant, picks, plant.orders[vehicle.order])
    return picks + 1


@inline
def claim(plant: State, index: int, place: int) -> None:
    vehicle = plant.vehicles[index]
    if plant.places[vehicle.place].owner == index:
        plant.places[vehicle.place].owner = NONE
    plant.places[place].owner, vehicle.place = index, place


@inline
def see_through(plant: State, index: int) -> None:
    """It has no errand but to park. Nothing may be added to a long plan, or there would be no room for it."""
    vehicle, plan = plant.vehicles[index], plant.plans[index]
    free_charger(plant, index)
    vehicle.committed, vehicle.key = plan.last - plan.unlogged > plant.floor.longest_plan, plan.last
    vehicle.errand, vehicle.until = MOVING if vehicle.committed else IDLE, NEVER


@kernel
def take_back(plant: State, index: int) -> None:
    """A vehicle's order waits again. The vehicle keeps its way, without the work on it."""
    plan, number = plant.plans[index], plant.vehicles[index].order
    for position in range(min(plan.cursor, plan.reached), plan.last + 1):
        visit = visit_at(plant, index, position)
        if visit.kind == WORKING:
            visit.kind, visit.ready, visit.rested = PASSING, visit.arrive, visit.arrive
    see_through(plant, index)
    plant.orders[number].vehicle, plant.clock.working = NONE, plant.clock.working - 1
    line_up(plant, number)
    to_the_front(plant, number)


@kernel
def strike_out(plant: State, number: int) -> None:
    """An order that waits will not be served."""
    to_the_front(plant, number)
    take_up(plant, number)
    plant.orders[number].done, plant.clock.working = True, plant.clock.working - 1


@inline
def to_the_front(plant: State, number: int) -> None:
    order = plant.orders[number]
    pair = plant.pairs[order.pair]
    before = pair.first
    if before != number:
        while plant.orders[before].following != number:
            before = plant.orders[before].following
        plant.orders[before].following, order.following, pair.first = order.following, pair.first, number
        pair.last = before if pair.last == number else pair.last


@kernel
def set_down(plant: State, index: int, pose: int, place: int) -> None:
    """Give up a vehicle's plan, for a stay on that pose and a claim to that place. It keeps any load."""
    vehicle, plan = plant.vehicles[index], plant.plans[index]
    for position in range(plan.unlogged, plan.last + 1):
        release(plant, slot(plant, index, position))
    put(plant, index, pose, plan.last + 1)
    claim(plant, index, place)
    if vehicle.errand == SERVING:
        vehicle.pickup, vehicle.key, vehicle.until = plan.last, plan.last + 1, NEVER
    else:
        see_through(plant, index)
