"""The tandem system's rules, written plainly. Nothing here shares code with the compiled kernel."""

from collections import Counter
from collections.abc import Iterator

from agvgym.core.data.checking import read_solution, refuse
from agvgym.core.data.instance import Metrics, Solution
from agvgym.core.data.tolerance import exceeds
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.problem.solution import Design


def measure(tandem: Tandem, solution: Solution) -> Metrics:
    design = read_solution(Design, solution)
    refuse([*is_complete(tandem, design)])
    loops = loads(tandem, design)
    refuse([*_limits_hold(tandem, loops)])
    vehicles = [tandem.vehicle_types[loop.vehicle_type] for loop in design.loops]
    homes = {station: index for index, loop in enumerate(design.loops) for station in loop.stations}
    between = float(sum(tandem.flow[i][k] for i in homes for k in homes if homes[i] != homes[k]))
    within = sum(loop["flow"] / vehicle.performance for loop, vehicle in zip(loops, vehicles))
    penalty = sum(vehicle.performance * vehicle.penalty for vehicle in vehicles)
    return {
        "objective": within + between + penalty,
        "cost_within": within,
        "flow_between": between,
        "penalty": penalty,
        "loops": loops,
    }


def total_flow(tandem: Tandem) -> float:
    return sum(flow for i, row in enumerate(tandem.flow) for k, flow in enumerate(row) if i != k)


def loads(tandem: Tandem, design: Design) -> list[Metrics]:
    """Each loop's flow and bottleneck time, beside their limits."""
    vehicles = [tandem.vehicle_types[loop.vehicle_type] for loop in design.loops]
    fleet, total, loops = sum(vehicle.performance for vehicle in vehicles), total_flow(tandem), []
    for loop, vehicle in zip(design.loops, vehicles):
        inflows = {k: sum(row[k] for i, row in enumerate(tandem.flow) if i != k) for k in loop.stations}
        busiest = max((inflow * tandem.handling_times[k] for k, inflow in inflows.items()), default=0.0)
        loops.append(
            {
                "stations": len(loop.stations),
                "capacity": vehicle.capacity,
                "flow": float(sum(tandem.flow[i][k] for i in loop.stations for k in loop.stations if i != k)),
                "least_flow": tandem.balance[0] * total * vehicle.performance / fleet,
                "most_flow": tandem.balance[1] * total * vehicle.performance / fleet,
                "time": len(loop.stations) * busiest,
                "most_time": tandem.available_time * vehicle.performance,
            }
        )
    return loops


def is_complete(tandem: Tandem, design: Design) -> Iterator[str]:
    if len(design.loops) != tandem.loops:
        yield f"there are {len(design.loops)} loops, not {tandem.loops}"
    homes = Counter(station for loop in design.loops for station in loop.stations)
    for station in sorted(homes.keys() | set(range(len(tandem.flow)))):
        if not 0 <= station < len(tandem.flow):
            yield f"station {station} does not exist"
        elif homes[station] != 1:
            yield f"station {station} is in {homes[station]} loops, not one"
    for index, loop in enumerate(design.loops):
        if len(loop.stations) < 2:
            yield f"loop {index} has fewer than two stations"
        if not 0 <= loop.vehicle_type < len(tandem.vehicle_types):
            yield f"vehicle type {loop.vehicle_type} does not exist"


def _limits_hold(tandem: Tandem, loops: list[Metrics]) -> Iterator[str]:
    total = total_flow(tandem)
    for index, loop in enumerate(loops):
        if exceeds(loop["least_flow"], loop["flow"], total):
            yield f"loop {index} has a flow of {loop['flow']:g}, below its balance limit of {loop['least_flow']:g}"
        if exceeds(loop["flow"], loop["most_flow"], total):
            yield f"loop {index} has a flow of {loop['flow']:g}, above its balance limit of {loop['most_flow']:g}"
        if exceeds(loop["time"], loop["most_time"], loop["most_time"]):
            yield f"loop {index} needs a time of {loop['time']:g} at its bottleneck, and has {loop['most_time']:g}"
