"""The grid's rules, written plainly. Nothing here shares code with the compiled kernel."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from agvgym.core.data.checking import read_solution, refuse
from agvgym.core.data.instance import Metrics, Solution
from agvgym.grid.problem.floor import Point, manhattan
from agvgym.grid.problem.instance import Grid
from agvgym.grid.problem.solution import Route, Routing


def measure(grid: Grid, solution: Solution) -> Metrics:
    routing = read_solution(Routing, solution)
    refuse([*_is_complete(grid, routing)])
    broken = [
        *_station_is_free(grid, routing.station),
        *_vehicles_keep_going(grid, routing),
        *_none_collide(grid, routing),
    ]
    for route in routing.routes:
        faults = [*_path_is_drivable(grid, routing.station, route), *_operations_are_done(grid, route)]
        broken += [f"part {route.part} {fault}" for fault in faults]
    refuse(broken)
    distances = [manhattan(point, routing.station) for route in routing.routes for point in swap_points(grid, route)]
    makespan = max(route.delivery for route in routing.routes)
    return {
        "objective": grid.makespan_cost * makespan + grid.swap_cost * sum(distances),
        "makespan": makespan,
        "makespan_cost": grid.makespan_cost * makespan,
        "swaps": len(distances),
        "swap_cost": grid.swap_cost * sum(distances),
        "moves": sum(a != b for route in routing.routes for a, b in pairwise(route.path)),
    }


def swap_points(grid: Grid, route: Route) -> list[Point]:
    return [point for tick, point in enumerate(route.path, route.start) if tick and tick % grid.battery_period == 0]


def _is_complete(grid: Grid, routing: Routing) -> Iterator[str]:
    routes = Counter(route.part for route in routing.routes)
    for part in sorted(routes.keys() | set(range(len(grid.parts)))):
        if not 0 <= part < len(grid.parts):
            yield f"part {part} does not exist"
        elif routes[part] != 1:
            yield f"part {part} has {routes[part]} routes, not one"
    for route in routing.routes:
        if not 0 <= route.vehicle < grid.vehicles:
            yield f"vehicle {route.vehicle} does not exist: there are {grid.vehicles}"


def _station_is_free(grid: Grid, station: Point) -> Iterator[str]:
    if station not in grid._shape.numbers or station in (grid.start, grid.end, *grid.machines.values()):
        yield f"the station at {list(station)} is not on a free point of the floor"


def _path_is_drivable(grid: Grid, station: Point, route: Route) -> Iterator[str]:
    if route.path[0] != grid.start:
        yield f"sets out from {list(route.path[0])}, not from the start"
    for tick, point in enumerate(route.path, route.start):
        if point not in grid._shape.numbers or point == station:
            yield f"is at {list(point)} at tick {tick}, which is the station, blocked or off the floor"
    for tick, (here, there) in enumerate(pairwise(route.path), route.start):
        if manhattan(here, there) > 1:
            yield f"jumps from {list(here)} to {list(there)} after tick {tick}"


def _operations_are_done(grid: Grid, route: Route) -> Iterator[str]:
    operations, ready = grid.parts[route.part], route.start
    if len(route.operations) != len(operations):
        yield f"has {len(operations)} operations, and its route begins {len(route.operations)}"
        return
    for number, ((machine, duration), begin) in enumerate(zip(operations, route.operations)):
        if begin < ready:
            yield f"begins operation {number} at tick {begin}, before it is ready at {ready}"
            return
        ready = begin + duration
        if route.path[begin - route.start : ready - route.start + 1] != [grid.machines[machine]] * (duration + 1):
            yield f"does not stand at {machine} from tick {begin} to {ready}"
    if route.path[-1] != grid.end:
        yield "does not finish at the end"
    elif grid.end in route.path[ready - route.start : -1]:
        yield "goes on after it is delivered"


def _vehicles_keep_going(grid: Grid, routing: Routing) -> Iterator[str]:
    due: dict[int, int] = {}
    for route in sorted(routing.routes, key=lambda route: route.start):
        if route.start != (tick := due.get(route.vehicle, 0)):
            yield f"vehicle {route.vehicle} takes part {route.part} at tick {route.start}, and can only at {tick}"
        due[route.vehicle] = route.delivery + 1
    if len(due) < min(grid.vehicles, len(grid.parts)):
        yield f"only {len(due)} vehicle(s) take a part at tick 0, and all must while parts last"


def _none_collide(grid: Grid, routing: Routing) -> Iterator[str]:
    standing: dict[tuple[int, Point], int] = {}
    moving: dict[tuple[int, Point, Point], int] = {}
    for route in routing.routes:
        for tick, point in enumerate(route.path, route.start):
            if point != grid.start and (other := standing.setdefault((tick, point), route.part)) != route.part:
                yield f"parts {other} and {route.part} are both at {list(point)} at tick {tick}"
        for tick, (here, there) in enumerate(pairwise(route.path), route.start):
            if here != there and (tick, there, here) in moving:
                yield f"parts {moving[tick, there, here]} and {route.part} swap points after tick {tick}"
            moving[tick, here, there] = route.part
