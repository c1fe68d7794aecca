"""From a plant to flat arrays."""

import numpy as np

from agvgym.core.kernels.records import NONE, Record, Records, table
from agvgym.core.kernels.stepping import EPISODE
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.layout import Layout
from agvgym.plant.problem.parts import HOUR, LOW
from agvgym.plant.problem.reach import standing_margin
from agvgym.plant.problem.timeline import Log
from agvgym.plant.problem.weights import Weights
from agvgym.plant.simulation import state as records
from agvgym.plant.simulation.state import MOST_ROWS, State
from agvgym.plant.traffic.pack import lay_out
from agvgym.plant.traffic.state import SUPPLY


def max_rows(plant: Plant) -> int:
    return MOST_ROWS


def pack(plant: Plant, keeps_history: bool = True) -> State:
    plant.require_orders()
    return pack_orders(plant, plant.layout, order_records(plant.layout, Log.of(plant)), keeps_history)


def pack_orders(plant: Plant, layout: Layout, orders: Records, keeps_history: bool) -> State:
    """With these orders in place of the plant's."""
    supply, episode, pairs = _supply(plant), np.zeros(1, EPISODE)[0], orders["pair"].max() + 1
    site = _site(plant, layout, supply)
    site["orders"], site["weight"] = len(orders), orders["weight"].sum()
    least = orders["weight"] * (
        layout.handling[orders["origin"]] + layout.between[orders["origin"], orders["drop_goal"]]
    )
    episode["scale"] = least.sum() / (1 if site["counts_tardiness"] else site["weight"]) or 1
    return State(
        episode=episode,
        site=site,
        rule=np.array([Weights(**plant.rule)], records.RULE)[0],
        clock=np.zeros(1, records.CLOCK)[0],
        between=layout.between,
        stations=table(records.STATION, handling=layout.handling),
        chargers=table(records.CHARGER, place=_positions(layout.chargers, layout.parking)),
        places=_places(layout, supply["reserve"] + site["margin"], site["empty"]),
        vehicles=np.zeros(plant.vehicles, records.VEHICLE),
        orders=orders,
        by_due=by_due(orders),
        pairs=np.zeros(pairs, records.PAIR),
        waiting=np.zeros(pairs, np.uint32),
        stop_events=stop_events(plant),
        free=np.zeros(plant.vehicles, records.FREE),
        choices=np.zeros(pairs + 1, records.CHOICE),
        rows=np.zeros(MOST_ROWS, records.ROW),
        actions=np.zeros(1024 * keeps_history, np.int8),
        **lay_out(layout, plant.vehicles, supply, plant.exclusive, keeps_history)._asdict(),
    )


def order_records(layout: Layout, log: Log) -> Records:
    """In order of release."""
    weights = np.unique(log.weights, return_inverse=True)[1]
    pairs = (weights * len(layout.stations) + log.origins) * len(layout.stations) + log.destinations
    return table(
        records.ORDER,
        number=np.arange(len(pairs)),
        pair=np.unique(pairs, return_inverse=True)[1],
        release=log.releases,
        due=log.dues,
        weight=log.weights,
        origin=log.origins,
        destination=log.destinations,
        drop_goal=layout.drops[log.destinations],
    )[log.releases.argsort(kind="stable")]


def by_due(orders: Records) -> np.ndarray:
    return np.maximum(orders["due"], orders["release"]).argsort(kind="stable")


def stop_events(plant: Plant) -> Records:
    events = [(time, stop.vehicle, step) for stop in plant.stops for time, step in ((stop.start, 1), (stop.end, -1))]
    return np.array(sorted(events, key=lambda event: (event[0], -event[2])), records.STOP_EVENT)


def _positions(nodes: list[int], among: list[int]) -> list[int]:
    positions = {node: position for position, node in enumerate(among)}
    return [positions.get(node, NONE) for node in nodes]


def _supply(plant: Plant) -> Record:
    supply, battery = np.zeros(1, SUPPLY)[0], plant.battery
    supply["capacity"] = supply["initial"] = supply["rate"] = supply["slow_rate"] = 1.0
    if battery:
        supply["capacity"], supply["reserve"] = battery.capacity, battery.reserve
        supply["rate"], supply["slow_rate"] = battery.charge / HOUR, (battery.slow_charge or battery.charge) / HOUR
        supply["slow_above"] = min(battery.capacity, np.inf if battery.slow_above is None else battery.slow_above)
        supply["idle"], supply["initial"] = battery.docking + plant.braking_time, battery.first_level
        supply["working"], supply["standing"] = battery.loaded / HOUR, battery.standing / HOUR
    return supply


def _site(plant: Plant, layout: Layout, supply: Record) -> Record:
    site, battery = np.zeros(1, records.SITE)[0], plant.battery
    site["stations"], site["chargers"], site["places"] = len(plant.stations), len(layout.chargers), len(plant.parking)
    site["vehicles"], site["stop_events"] = plant.vehicles, 2 * len(plant.stops)
    site["counts_tardiness"] = plant.objective == "tardiness"
    trips, longest = layout.between[: len(plant.stations)].take(layout.drops, axis=1), layout.between.max()
    site["unit"] = (
        max(trips.mean() + 2 * (layout.handling.mean() + plant.braking_time), layout.between.mean() / 4) or 1.0
    )
    if battery:
        site["empty"], site["loaded"] = battery.empty / HOUR, battery.loaded / HOUR
        empty, loaded = 2 * longest + layout.way_to_charger.max(), longest + 2 * layout.handling.max()
        site["margin"] = standing_margin(battery)
        site["ample"] = battery.reserve + site["margin"] + site["empty"] * (empty + longest) + site["loaded"] * loaded
        site["low"] = LOW * supply["capacity"]
    return site


def _places(layout: Layout, reserve: float, draw: float) -> Records:
    return table(
        records.PLACE,
        pose=[poses[0] for poses in layout.poses[layout.first_parking : layout.first_drop]],
        charger=_positions(layout.parking, layout.chargers),
        nearest_charger=layout.nearest_charger,
        siding=[layout.sidings.get(place, NONE) for place in range(len(layout.parking))],
        need=reserve + draw * layout.way_to_charger,
    )
