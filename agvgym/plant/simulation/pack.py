"""From a plant to flat arrays, and from flat arrays to its history."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from agvgym.core.kernels.records import NEVER, NONE, Record, Records
from agvgym.core.kernels.stepping import EPISODE
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.layout import Layout
from agvgym.plant.problem.timeline import Log
from agvgym.plant.simulation import state as records
from agvgym.plant.simulation.state import MOST_ROWS, State

LOW = 0.3  # of the capacity


def max_rows(plant: Plant) -> int:
    return MOST_ROWS


def pack(plant: Plant, keeps_history: bool = True) -> State:
    plant.require_orders()
    layout, site, episode = plant.layout, _site(plant), np.zeros(1, EPISODE)[0]
    orders, nodes, vehicles = _orders(plant), len(plant.nodes), plant.vehicles
    least = layout.handling[orders["origin"]] + layout.between[orders["origin"], orders["destination"]]
    episode["scale"] = (least.sum() if site["counts_tardiness"] else least.mean()) or 1
    visits, pairs, labels = nodes + vehicles * site["ring"], orders["pair"].max() + 1, 4 * len(plant.edges) + 4000
    return State(
        episode=episode,
        site=site,
        clock=np.zeros(1, records.CLOCK)[0],
        nodes=_nodes(plant),
        edges=_table(records.EDGE, destination=plant.paths.destinations, time=plant.paths.times),
        distances=layout.distances,
        between=layout.between,
        goal_nodes=np.concatenate(layout.goals).astype(np.uint32),
        stations=_stations(layout),
        chargers=_table(records.CHARGER, place=_positions(layout.chargers, layout.parking)),
        places=_places(layout, site),
        vehicles=np.zeros(vehicles, records.VEHICLE),
        visits=np.zeros(visits, records.VISIT),
        orders=orders,
        by_due=by_due(orders),
        pairs=np.zeros(pairs, records.PAIR),
        waiting=np.zeros(pairs, np.uint32),
        stop_events=stop_events(plant),
        free=np.zeros(vehicles, records.FREE),
        choices=np.zeros(pairs + 1, records.CHOICE),
        rows=np.zeros(MOST_ROWS, records.ROW),
        stages=np.zeros(3, records.STAGE),
        labels=np.zeros(labels, records.LABEL),
        label_of=np.zeros((visits, 3), np.uint32),
        heap=np.zeros(labels, records.ENTRY),
        trail=np.zeros(max(site["ring"], vehicles), np.int64),
        log=np.zeros(8 * site["ring"] * keeps_history, records.LOG),
        actions=np.zeros(1024 * keeps_history, np.int8),
    )


def by_due(orders: Records) -> np.ndarray:
    return np.maximum(orders["due"], orders["release"]).argsort(kind="stable")


def stop_events(plant: Plant) -> Records:
    events = [(time, stop.vehicle, step) for stop in plant.stops for time, step in ((stop.start, 1), (stop.end, -1))]
    return np.array(sorted(events, key=lambda event: (event[0], -event[2])), records.STOP_EVENT)


def _table(layout: np.dtype[Any], **columns: Any) -> Records:
    table = np.zeros(len(next(iter(columns.values()))), layout)
    for name, values in columns.items():
        table[name] = values
    return table


def _positions(nodes: list[int], among: list[int]) -> list[int]:
    positions = {node: position for position, node in enumerate(among)}
    return [positions.get(node, NONE) for node in nodes]


def _site(plant: Plant) -> Record:
    site, layout, battery = np.zeros(1, records.SITE)[0], plant.layout, plant.battery
    counts = len(plant.nodes), len(plant.stations), len(layout.chargers), len(plant.parking), plant.vehicles
    site["nodes"], site["stations"], site["chargers"], site["places"], site["vehicles"] = counts
    site["orders"], site["stop_events"] = len(plant.orders), 2 * len(plant.stops)
    site["counts_tardiness"] = plant.objective == "tardiness"
    trips, longest = layout.between[: counts[1], : counts[1]], layout.between.max()
    site["unit"] = max(trips.mean() + 2 * layout.handling.mean(), layout.between.mean() / 4) or 1.0
    # A shortest way has no more nodes than the shortest edges would give it. One around a siding may be any way.
    leg = counts[0] if layout.sidings else np.searchsorted(np.sort(plant.paths.times).cumsum(), longest) + 2
    site["longest_plan"] = 3 * min(leg, counts[0]) + 32
    site["ring"] = 2 ** int(2 * site["longest_plan"]).bit_length()
    site["capacity"] = site["charge"] = site["slow_charge"] = 1.0
    if battery:
        site["capacity"], site["reserve"], site["docking"] = battery.capacity, battery.reserve, battery.docking
        site["empty"], site["loaded"] = battery.empty / 3600, battery.loaded / 3600
        site["charge"], site["slow_charge"] = battery.charge / 3600, (battery.slow_charge or battery.charge) / 3600
        site["slow_above"] = (
            battery.capacity if battery.slow_above is None else min(battery.slow_above, battery.capacity)
        )
        empty, loaded = 2 * longest + layout.way_to_charger.max(), longest + 2 * layout.handling.max()
        site["ample"] = battery.reserve + site["empty"] * (empty + longest) + site["loaded"] * loaded
        site["low"] = LOW * battery.capacity
    return site


def _nodes(plant: Plant) -> Records:
    paths, count = plant.paths, len(plant.nodes)
    bounds = np.searchsorted(paths.origins, np.arange(count + 1))
    nodes = _table(records.NODE, first_edge=bounds[:-1], end_edge=bounds[1:], least_exit=NEVER, least_entry=NEVER)
    np.minimum.at(nodes["least_exit"], paths.origins, paths.times)
    np.minimum.at(nodes["least_entry"], paths.destinations, paths.times)
    neighbours = np.unique(np.sort([paths.origins, paths.destinations], axis=0), axis=1)
    nodes["is_bay"] = np.bincount(neighbours.ravel(), minlength=count) == 1
    to_bay, onward = nodes["is_bay"][paths.destinations], np.full(count, NEVER)
    np.minimum.at(onward, paths.origins[~to_bay], paths.times[~to_bay])
    onward[onward == NEVER] = 0
    nodes["clearing"][paths.destinations[to_bay]] = 2 * onward[paths.origins[to_bay]] * plant.traffic
    nodes["is_charger"][plant.layout.chargers] = True
    nodes["is_place"][plant.layout.parking] = True
    nodes["exclusive"] = nodes["is_charger"] | plant.traffic
    return nodes


def _stations(layout: Layout) -> Records:
    bounds = np.cumsum([0, *map(len, layout.goals[: layout.first_charger])])
    return _table(records.STATION, first_node=bounds[:-1], end_node=bounds[1:], handling=layout.handling)


def _places(layout: Layout, site: Record) -> Records:
    return _table(
        records.PLACE,
        node=layout.parking,
        charger=_positions(layout.parking, layout.chargers),
        nearest_charger=layout.nearest_charger,
        siding=[layout.sidings.get(place, NONE) for place in range(len(layout.parking))],
        need=site["reserve"] + site["empty"] * layout.way_to_charger,
    )


def _orders(plant: Plant) -> Records:
    log = Log.of(plant)
    pairs = np.unique(log.origins * len(plant.stations) + log.destinations, return_inverse=True)[1]
    columns = {"release": log.releases, "due": log.dues, "origin": log.origins, "destination": log.destinations}
    return _table(records.ORDER, number=np.arange(len(pairs)), pair=pairs, **columns)[
        log.releases.argsort(kind="stable")
    ]


def with_room(state: State, steps: int = 1) -> State:
    """A simulation or a batch, with twice the room for its past wherever so many more steps might not fit."""
    needs = {"log": state.clock["logged"] + 3 * steps * state.site["ring"], "actions": state.clock["noted"] + steps}
    for name, need in needs.items():
        if 0 < (kept := getattr(state, name)).shape[-1] < need.max():
            larger = np.zeros((*kept.shape[:-1], 2 * need.max()), kept.dtype)
            larger[..., : kept.shape[-1]] = kept
            state = state._replace(**{name: larger})
    return state


def unpack(plant: Plant, state: State) -> dict[str, Any]:
    """The history so far, with the plans to their ends. `actions` are the environment's, by which it replays."""
    log, names = state.log[: state.clock["logged"]], np.array(plant.paths.names, object)
    ranked = log["vehicle"].astype(np.int16).argsort(kind="stable")
    bounds = np.append(0, np.bincount(log["vehicle"], minlength=plant.vehicles).cumsum())
    orders = state.orders[: state.site["orders"]]
    served = np.sort(orders[["number", "vehicle", "pickup", "drop"]][orders["done"]], order="number").tolist()
    with _without_collection():
        return {
            "routes": [
                _route(state, v, log.take(ranked[bounds[v] : bounds[v + 1]]), names) for v in range(plant.vehicles)
            ],
            "orders": [{"order": n, "vehicle": v, "pickup": pickup, "drop": drop} for n, v, pickup, drop in served],
            "actions": state.actions[: state.clock["noted"]].tolist(),
        }


def _route(state: State, index: int, past: Records, names: np.ndarray) -> list[list[Any]]:
    vehicle, ring = state.vehicles[index], state.site["ring"]
    plan = state.visits[state.site["nodes"] + index * ring + np.arange(vehicle["unlogged"], vehicle["last"] + 1) % ring]
    nodes, arrivals, departures = (np.append(past[key], plan[key]) for key in ("node", "arrive", "depart"))
    moves = np.flatnonzero(nodes[1:] != nodes[:-1])  # work on a node is no visit of its own in a history
    firsts, route = np.append(0, moves + 1), np.empty((len(moves) + 1, 3), object)
    route[:, 0], route[:, 1], route[:-1, 2] = names[nodes[firsts]], arrivals[firsts], departures[moves]
    return route.tolist()


@contextmanager
def _without_collection() -> Iterator[None]:
    """Millions of new lists would have the garbage collector walk them all, over and over."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
