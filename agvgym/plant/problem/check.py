"""Whether a history could have happened in a plant. Nothing here shares code with the simulator."""

from collections.abc import Iterator

import numpy as np

from agvgym.core.data.checking import each, refuse
from agvgym.core.data.instance import Metrics, Solution
from agvgym.core.data.tolerance import exceeds, typical
from agvgym.plant.problem.encounters import encounters
from agvgym.plant.problem.former import FormerTimeline, is_former
from agvgym.plant.problem.haste import too_hasty
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.metrics import summarise, totals
from agvgym.plant.problem.solution import History
from agvgym.plant.problem.timeline import Log, Timeline, completions

_ROUNDED = 1e-5  # of a drive's time. A history joins drives at nearly the same speed


def measure(plant: Plant, solution: Solution) -> Metrics:
    plant.require_orders()
    history, log, size = History.read(solution, plant.paths), Log.of(plant), typical(plant.paths.times.tolist())
    # Each stage can only be judged once the one before it holds.
    refuse([*_is_complete(plant, history)])
    faults: list[list[str]] = [[], [], []]
    figures = []
    for vehicle, timeline in enumerate(timelines(plant, log, history)):
        stages = [_drives(vehicle, timeline, size)], [_serves(log, timeline, size)]
        halts = timeline.broken_halts(size) if isinstance(timeline, FormerTimeline) else too_hasty(timeline, size)
        last = halts, _stops_are_kept(vehicle, timeline, size), _battery_lasts(timeline)
        for found, checks in zip(faults, (*stages, last)):
            found += [f"vehicle {vehicle} {fault}" for check in checks for fault in check]
            if found:
                break
        else:
            figures.append(totals(timeline))
    refuse(faults[0] or faults[1] or [*encounters(plant, history, size), *faults[2]])
    return summarise(plant, log, history, figures, size)


def timelines(plant: Plant, log: Log, history: History) -> Iterator[Timeline]:
    """One at a time, since all together may not fit in memory."""
    services = history.services[history.services["vehicle"].argsort(kind="stable")]
    by_vehicle = np.split(services, np.searchsorted(services["vehicle"], np.arange(1, len(history.routes))))
    kind, ends = FormerTimeline if is_former(plant, history) else Timeline, completions(plant, log, history)
    end = ends.max(initial=0, where=np.isfinite(ends))
    return (kind(plant, log, route.whole(), served, end) for route, served in zip(history.routes, by_vehicle))


def _is_complete(plant: Plant, history: History) -> Iterator[str]:
    if len(history.routes) != plant.vehicles:
        yield f"there are {len(history.routes)} routes for {plant.vehicles} vehicles"
    orders, vehicles = history.services["order"], history.services["vehicle"]
    known = (orders >= 0) & (orders < len(plant.orders))
    yield from each(~known, lambda i: f"order {orders[i]} does not exist")
    yield from each((vehicles < 0) | (vehicles >= plant.vehicles), lambda i: f"vehicle {vehicles[i]} does not exist")
    counts = np.bincount(orders[known], minlength=len(plant.orders))
    yield from each(counts != 1, lambda order: f"order {order} is served {counts[order]} times, not once")


def _drives(vehicle: int, timeline: Timeline, size: float) -> Iterator[str]:
    plant, route, edges = timeline.plant, timeline.route, timeline.edges
    paths, arrivals, departures, name = plant.paths, route.arrivals, route.departures, timeline.name
    if name(0) != plant.parking[vehicle] or arrivals[0] != 0:
        yield f"does not start on {plant.parking[vehicle]} at time 0"
    yield from each(
        exceeds(arrivals, departures, size), lambda i: f"leaves {name(i)} at {departures[i]:.10g}, before it is there"
    )
    yield from each(edges < 0, lambda i: f"drives from {name(i)} to {name(i + 1)}, where there is no edge")
    shares = np.where(route.places[1:] < 0, route.shares[1:], 1) - route.shares[:-1]
    due = departures[:-1] + shares * np.where(timeline.is_loaded, paths.loaded_times[edges], paths.times[edges])
    yield from each(
        (edges >= 0) & exceeds(due - _ROUNDED * (due - departures[:-1]), arrivals[1:], size),
        lambda i: f"reaches {name(i + 1)} at {arrivals[i + 1]:.10g}, and the edge brings it there at {due[i]:.10g}",
    )
    yield from each(
        (edges >= 0) & ~paths.allows[timeline.is_loaded.astype(int), edges],
        lambda i: f"may not drive {paths.describe(edges[i])} with{'' if timeline.is_loaded[i] else 'out'} a load",
    )
    if isinstance(timeline, FormerTimeline):
        yield from timeline.broken_drives(due, size)


def _serves(log: Log, timeline: Timeline, size: float) -> Iterator[str]:
    plant, route, visits, starts, ends = timeline.plant, timeline.route, timeline.visits, timeline.starts, timeline.ends

    def handling(index: int) -> str:
        return f"{('picks up', 'drops')[index % 2]} order {timeline.orders[index]} at {starts[index]:.10g}"

    yield from each(
        exceeds(log.releases[timeline.orders], starts, size), lambda i: f"{handling(i)}, before its release"
    )
    yield from each(
        exceeds(np.append(0, ends)[:-1], starts, size),
        lambda i: f"{handling(i)}, before it is done where it {handling(i - 1)}; it carries one load at a time",
    )
    count, at = len(plant.nodes), route.places[visits]
    places = [
        (2 * number + drops) * count + plant.paths.index[node]
        for number, station in enumerate(plant.stations.values())
        for drops, nodes in enumerate([station.pickup, station.drop])
        for node in station.nodes + nodes
    ]
    there = (at >= 0) & np.isin((2 * timeline.stations + np.arange(len(at)) % 2) * count + at, places)
    stands = ~exceeds(route.arrivals[visits], starts, size) & ~exceeds(ends, route.departures[visits], size)
    yield from each(
        ~(there & stands),
        lambda i: (
            f"{handling(i)}, but does not stand at {list(plant.stations)[timeline.stations[i]]} until {ends[i]:.10g}"
        ),
    )


def _stops_are_kept(vehicle: int, timeline: Timeline, size: float) -> Iterator[str]:
    for stop in timeline.plant.stops:
        kinds = ("sets off", timeline.route.departures), ("begins a handling", timeline.starts)
        if stop.vehicle == vehicle:
            for what, beginnings in kinds:
                index = np.searchsorted(beginnings, stop.start)
                if index < len(beginnings) and exceeds(stop.end, beginnings[index], size):
                    yield f"{what} at {beginnings[index]:.10g}, in its stop until {stop.end:.10g}"


def _battery_lasts(timeline: Timeline) -> Iterator[str]:
    if battery := timeline.plant.battery:
        times, levels = timeline.levels
        for index in np.flatnonzero(exceeds(battery.reserve, levels, battery.capacity))[:1]:
            when = f"at {times[index]:.10g}" if np.isfinite(times[index]) else "in the end"
            yield f"has {levels[index]:.10g} {when}, below the reserve of {battery.reserve:g}"
