"""From a layout to traffic's arrays."""

import numpy as np

from agvgym.core.kernels.records import NEVER, Record, Records, table
from agvgym.plant.problem.layout import Layout
from agvgym.plant.problem.track.moves import Track
from agvgym.plant.traffic import state as records
from agvgym.plant.traffic.state import MOST_STAGES, Arrays

_SMALL = 512  # poses


def lay_out(layout: Layout, vehicles: int, supply: Record, exclusive: bool, keeps_log: bool) -> Arrays:
    """Unless spots are `exclusive`, vehicles pass through each other everywhere but where they refill."""
    track, floor = layout.track, _floor(layout, vehicles)
    capacities, planned = np.minimum(track.capacities, vehicles).astype(int), vehicles * floor["ring"]
    crossings = 2 * planned * int(track.zones.sum(axis=1).max())
    labels, (spots, near) = 4 * len(track.pieces) + 4000, _spots(layout, exclusive)
    by_goal = [np.array(list(dict.fromkeys(track.spots[poses].tolist()))) for poses in layout.poses]
    bounds, goals = np.cumsum([0, *map(len, by_goal)]), np.arange(len(by_goal))
    is_station = (goals < layout.first_charger) | np.isin(goals, layout.drops)
    return Arrays(
        floor=floor,
        supply=supply,
        spots=spots,
        near=near,
        poses=_poses(layout),
        moves=_moves(track),
        goals=table(records.GOAL, first_spot=bounds[:-1], end_spot=bounds[1:], is_station=is_station),
        goal_spots=np.concatenate(by_goal).astype(np.uint32),
        distances=layout.distances,
        zones=table(records.ZONE, capacity=capacities, first_slot=len(spots) + capacities.cumsum() - capacities),
        plans=np.zeros(vehicles, records.PLAN),
        visits=np.zeros(floor["heads"] + planned + crossings // 2, records.VISIT),
        log=np.zeros(8 * floor["ring"] * keeps_log, records.LOG),
        stages=np.zeros(MOST_STAGES, records.STAGE),
        labels=np.zeros(labels, records.LABEL),
        label_of=np.zeros((track.graph.size, MOST_STAGES), np.uint32),
        heap=np.zeros(max(labels, crossings), records.ENTRY),
        trail=np.zeros(floor["ring"], np.int64),
        cleared=np.zeros(len(spots) + capacities.sum()),
    )


def _floor(layout: Layout, vehicles: int) -> Record:
    floor, track = np.zeros(1, records.FLOOR)[0], layout.track
    floor["spots"], floor["zones"], floor["vehicles"] = len(track.lanes.nodes), len(track.capacities), vehicles
    floor["heads"], floor["loss"] = floor["spots"] + floor["zones"], track.loss
    # Greed keeps the search narrow, at the price of small detours. Halts make waits long, and so call for more of it.
    floor["heuristic_weight"], floor["driving_weight"] = (5.0, 1.0) if track.halts.any() else (0.25, 0.0)
    floor["waits_early"] = not track.has_headings
    # A shortest way has no more spots than the shortest pieces would give it.
    longest = max(layout.between.max(), layout.way_to_charger.max())
    leg = np.searchsorted(np.sort(track.lanes.pieces["time"]).cumsum(), longest) + 2
    floor["longest_plan"] = 3 * min(max(leg, _SMALL) if layout.sidings else leg, track.graph.size) + 32
    floor["ring"] = 2 ** int(2 * floor["longest_plan"]).bit_length()
    return floor


def _spots(layout: Layout, exclusive: bool) -> tuple[Records, np.ndarray]:
    """And what is near each."""
    track, lanes, count = layout.track, layout.track.lanes, len(layout.track.lanes.nodes)
    origins, destinations, times = (lanes.pieces[key] for key in ("origin", "destination", "time"))
    spots = table(records.SPOT, node=lanes.nodes, least_exit=NEVER, least_entry=NEVER, is_bay=track.is_bay)
    np.minimum.at(spots["least_exit"], origins, times)
    np.minimum.at(spots["least_entry"], destinations, times)
    to_bay, onward = track.is_bay[destinations], np.full(count, NEVER)
    np.minimum.at(onward, origins[~to_bay], times[~to_bay])
    onward[onward == NEVER] = 0
    turning = np.zeros(len(times))
    np.maximum.at(turning, track.pieces, np.where(track.turns > 0, track.halts, 0))
    spots["clearing"][destinations[to_bay]] = 2 * (onward[origins[to_bay]] + turning[to_bay]) * exclusive
    spots["refills"][lanes.spot_of[layout.chargers]] = spots["is_place"][lanes.spot_of[layout.parking]] = True
    spots["exclusive"], spots["is_within"][lanes.junctions :] = spots["refills"] | exclusive, True
    (near_spots, others), (inside, zones) = track.near.nonzero(), track.zones.nonzero()
    owners = np.append(near_spots, inside)
    spots["first_near"], spots["end_near"] = (
        (bounds := np.searchsorted(np.sort(owners), np.arange(count + 1)))[:-1],
        bounds[1:],
    )
    spots["first_zone"] = bounds[:-1] + np.bincount(near_spots, minlength=count)
    return spots, np.append(others, count + zones)[owners.argsort(kind="stable")].astype(np.uint32)


def _poses(layout: Layout) -> Records:
    track = layout.track
    bounds = np.searchsorted(track.graph.origins, np.arange(track.graph.size + 1))
    is_bound = np.isinf(layout.distances[: layout.first_charger]).any(axis=0) & track.has_headings
    return table(records.POSE, spot=track.spots, first_move=bounds[:-1], end_move=bounds[1:], is_bound=is_bound)


def _moves(track: Track) -> Records:
    pieces, ends = track.lanes.pieces[track.pieces], track.graph.destinations
    return table(
        records.MOVE,
        destination=ends,
        spot=track.spots[ends],
        passes_node=pieces["last_mark"] > pieces["first_mark"],
        time=pieces["time"],
        loaded_time=pieces["loaded_time"],
        halt=track.halts,
        turn=track.turns,
    )
