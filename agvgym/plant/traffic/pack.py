"""From a layout to traffic's arrays."""

import numpy as np

from agvgym.core.kernels.records import NEVER, Record, Records, table
from agvgym.plant.problem.layout import Layout
from agvgym.plant.problem.track.moves import Track
from agvgym.plant.traffic import state as records
from agvgym.plant.traffic.state import MOST_STAGES, Arrays

_SMALL = 512  # poses


def lay_out(layout: Layout, vehicles: int, supply: Record, exclusive: list[int] | None, keeps_log: bool) -> Arrays:
    """With a list of `exclusive` nodes, vehicles pass through each other everywhere else."""
    track, floor = layout.track, _floor(layout, vehicles)
    capacities, planned = np.minimum(track.capacities, vehicles).astype(int), vehicles * floor["ring"]
    crossings = 2 * planned * int(track.zones.sum(axis=1).max())
    labels, (spots, near) = 4 * len(track.bends) + 4000, _spots(layout, exclusive)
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
        segments=track.profile.segments.ravel(),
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
    floor["spots"], floor["zones"], floor["vehicles"] = len(track.lane_spots), len(track.capacities), vehicles
    floor["heads"], floor["loss"] = floor["spots"] + floor["zones"], track.limits.loss(0.0)
    floor["segments"], floor["speed"], floor["inertia"] = (
        track.profile.firsts[-1],
        track.limits.speed,
        track.limits.inertia,
    )
    # Greed keeps the search narrow, at the price of small detours. Halts make waits long, and so call for more of it.
    floor["heuristic_weight"], floor["driving_weight"] = (5.0, 1.0) if track.limits.start_loss else (0.25, 0.0)
    # A shortest way has no more spots than the shortest pieces would give it.
    longest = max(layout.between.max(), layout.way_to_charger.max())
    leg = np.searchsorted(np.sort(track.profile.least_times[0]).cumsum(), longest) + 2
    floor["longest_plan"] = 3 * min(max(leg, _SMALL) if layout.sidings else leg, track.graph.size) + 32
    floor["ring"] = 2 ** int(2 * floor["longest_plan"]).bit_length()
    return floor


def _spots(layout: Layout, exclusive: list[int] | None) -> tuple[Records, np.ndarray]:
    """And what is near each."""
    track, spot_of, count = layout.track, layout.track.lanes.spot_of, len(layout.track.lane_spots)
    origins, destinations = track.spots[track.poses.origins], track.spots[track.poses.destinations]
    times = track.profile.least_times[0, track.poses.pieces]
    spots = table(records.SPOT, node=track.nodes, least_exit=NEVER, least_entry=NEVER, is_bay=track.is_bay)
    np.minimum.at(spots["least_exit"], origins, times)
    np.minimum.at(spots["least_entry"], destinations, times)
    to_bay, onward = track.is_bay[destinations], np.full(count, NEVER)
    np.minimum.at(onward, origins[~to_bay], times[~to_bay])
    turning = track.bends["spin"] + 2 * track.limits.loss(track.bends["speed"]) * (track.bends["speed"] > 0)
    clearing = 2 * (np.nan_to_num(onward, posinf=0)[origins] + turning) * (exclusive is None)
    np.maximum.at(spots["clearing"], destinations[to_bay], clearing[to_bay])
    spots["refills"][spot_of[layout.chargers]] = True
    spots["exclusive"][slice(None) if exclusive is None else spot_of[exclusive]] = True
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
    is_bound = np.isinf(layout.distances[np.flatnonzero(layout.picks)]).any(axis=0)
    return table(records.POSE, spot=track.spots, first_move=bounds[:-1], end_move=bounds[1:], is_bound=is_bound)


def _moves(track: Track) -> Records:
    pieces, ends, profile, bends = track.poses.pieces, track.poses.destinations, track.profile, track.bends
    marks, is_node = track.lanes.first_marks, track.lanes.marks["share"] == 1
    return table(
        records.MOVE,
        destination=ends,
        spot=track.spots[ends],
        passes_mark=np.diff(marks)[pieces] > 1,
        passes_node=(np.add.reduceat(is_node.astype(int), marks[:-1]) > is_node[marks[1:] - 1])[pieces],
        ends_on_node=is_node[marks[pieces + 1] - 1],
        first_segment=profile.firsts[pieces],
        end_segment=profile.firsts[pieces + 1],
        least=profile.least_times[0, pieces],
        least_loaded=profile.least_times[1, pieces],
        most=track.graph.times,
        most_loaded=track.graph.loaded_times,
        top_speed=np.maximum.reduceat(profile.segments["speed"][0], profile.firsts[:-1])[pieces],
        bend_speed=bends["speed"],
        arc=bends["before"] + bends["after"],
        shortening=bends["shortening"],
        spin=bends["spin"],
    )
