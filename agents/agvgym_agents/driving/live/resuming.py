"""Taking a fleet over in the middle of its work, from no more than what each vehicle has been released to do."""

import numpy as np

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER, NONE
from agvgym.errors import InputError
from agvgym.plant.problem.track.moves import Track
from agvgym.plant.problem.track.tape import HAIR
from agvgym.plant.simulation.errands import place_goal, stage_drop
from agvgym.plant.simulation.events import follow_plans, take_up
from agvgym.plant.simulation.state import SERVING, State
from agvgym.plant.traffic.motion import come_to_rest, drive
from agvgym.plant.traffic.plans import AT_ONCE, PATIENTLY, add_visit, put, reserve, set_stage
from agvgym.plant.traffic.state import PASSING, WORKING
from agvgym.plant.traffic.windows import clear_rings, visit_at
from agvgym_agents.driving.live.revising import claim, see_through, to_the_front
from agvgym_agents.driving.live.routes import Step


def trace(track: Track, way: list[Step]) -> tuple[int, list[int], list[tuple[int, int]]]:
    """The first pose and the moves that cover a way of drives. For each step: its position, and the marks after it."""
    lanes, paths = track.lanes, track.lanes.tape.paths
    pieces, places = list[int](), []
    for before, step in zip([None, *way], way):
        if (edge := _edge_of(track, step, before)) is None:
            places.append((0, 0))
            continue
        turn = int(np.flatnonzero(lanes.tape.edges == edge)[0])
        start = step.share if before is None else before.share % 1
        ends = lanes.tape.starts[turn] + lanes.tape.lengths[turn] * np.array([start, step.share])
        first, last = np.searchsorted(lanes.pieces["end"], ends + HAIR * np.array([1 if before else -1, -1])).tolist()
        pieces += [piece for piece in range(first, last + 1) if [piece] != pieces[-1:]]
        marks = lanes.marks[lanes.first_marks[last] : lanes.first_marks[last + 1]]
        turns = np.array([np.flatnonzero(lanes.tape.edges == each)[0] for each in marks["edge"]])
        places.append(
            (len(pieces), int(((turns > turn) | ((turns == turn) & (marks["share"] > step.share + HAIR))).sum()))
        )

    spot = lanes.pieces["origin"][pieces[0]] if pieces else lanes.spot_of[paths.index[way[0].node]]
    chains = {int(pose): [int(pose)] for pose in np.flatnonzero(track.poses.spots == spot)[::-1]}  # by their last poses
    for piece in pieces:
        moves = np.flatnonzero((track.poses.pieces == piece) & np.isin(track.poses.origins, list(chains))).tolist()
        chains = {int(track.poses.destinations[move]): [*chains[track.poses.origins[move]], move] for move in moves}
    if not chains:
        raise InputError(f"the site has no way through {', '.join(step.node for step in way)}")
    pose, *moves = chains[max(chains, key=lambda last: (last in track.poses.origins, -last))]
    if places[0] == (1, 0):  # the first piece only gives its heading
        return int(track.poses.destinations[moves[0]]), moves[1:], [(position - 1, after) for position, after in places]
    return pose, moves, places


def _edge_of(track: Track, step: Step, before: Step | None) -> int | None:
    """None for a first step on a spot, to which the vehicle may have come from anywhere."""
    paths = track.lanes.tape.paths
    if not before and step.node in paths.index and (step.edge or ("", ""))[:2] not in paths.edge_numbers:
        node = paths.index[step.node]
        return None if track.lanes.spot_of[node] >= 0 else int(np.flatnonzero(paths.destinations == node)[0])
    origin, destination, rank = step.edge or (before.node if before else "", step.node, 0)
    if rank >= len(edges := paths.edge_numbers.get((origin, destination), [])):
        raise InputError(f"the site has no edge to {destination!r}" + f" from {origin!r}" * bool(origin))
    return edges[rank]


@kernel
def clear_floor(plant: State) -> None:
    clear_rings(plant, 0, plant.floor.heads)
    for place in plant.places[: plant.site.places]:
        place.owner = NONE


@kernel
def retrace(plant: State, index: int, pose: int, moves: np.ndarray, number: int, is_loaded: bool, works: bool) -> None:
    """Make those moves a vehicle's plan, and grant them. If it `works`, they end with a handling of that order."""
    vehicle, plan, label = plant.vehicles[index], plant.plans[index], plant.labels[0]
    put(plant, index, pose, 0)
    come_to_rest(label)
    label.arrive = plant.clock.now
    for move in moves:
        depart, label.drive = label.arrive, drive(plant, label, plant.moves[move], is_loaded)
        label.arrive += label.drive
        add_visit(plant, index, move, plant.moves[move].spot, depart, label, is_loaded).enter = plant.clock.now
    if works:
        order, label.drive = plant.orders[number], 0.0
        come_to_rest(label)
        visit = add_visit(plant, index, NONE, visit_at(plant, index, plan.last).spot, label.arrive, label, is_loaded)
        handling = plant.stations[order.destination if is_loaded else order.origin].handling
        visit.kind, visit.ready, visit.rested = WORKING, visit.arrive + handling, visit.arrive + handling
    for position in range(plan.last + 1):
        visit_at(plant, index, position).level = plant.supply.initial
    last = visit_at(plant, index, plan.last)
    last.depart, last.leave, plan.granted = NEVER, NEVER, plan.last
    for place in range(plant.site.places):
        if plant.distances[place_goal(plant, place), last.pose] == 0:
            claim(plant, index, place)
    if number != NONE:
        to_the_front(plant, number)
        take_up(plant, number)
        vehicle.errand, vehicle.committed, vehicle.order, plant.orders[number].vehicle = SERVING, True, number, index
        vehicle.pickup, vehicle.key = 0 if is_loaded else plan.last, plan.last if is_loaded and works else NONE


@kernel
def plan_on(plant: State) -> bool:
    """Give each vehicle a way to park, and then to its drop. False if some block each other for good.

    A vehicle without a plan blocks its spot for ever, so they take turns until all have got out.
    """
    is_stuck = gains = True
    while is_stuck and gains:
        is_stuck = gains = False
        for index in range(plant.site.vehicles):
            if plant.places[plant.vehicles[index].place].owner != index:
                has_plan = _park_anywhere(plant, index)
                is_stuck, gains = is_stuck or not has_plan, gains or has_plan
    for index in range(0 if is_stuck else plant.site.vehicles):
        vehicle = plant.vehicles[index]
        if vehicle.errand != SERVING:
            see_through(plant, index)
        elif vehicle.key == NONE:
            stage_drop(plant, 0, plant.orders[vehicle.order])
            set_stage(plant, 1, place_goal(plant, vehicle.place), PASSING, 0.0, plant.site.empty, False)
            for manner in range(AT_ONCE, PATIENTLY + 1):
                if reserve(plant, index, 2, 0.0, manner, 0.0):
                    break
            vehicle.key = plant.plans[index].work
    if not is_stuck:
        follow_plans(plant)
    return not is_stuck


@inline
def _park_anywhere(plant: State, index: int) -> bool:
    """On the nearest free place that it can reach. One that faces a dead end drives into that first."""
    pose, tried, end = visit_at(plant, index, plant.plans[index].last).pose, (-1.0, NONE), 0
    for goal in range(len(plant.goals)):
        end = goal if plant.distances[goal, pose] < plant.distances[end, pose] else end
    stages = int(plant.poses[pose].is_bound)
    set_stage(plant, 0, end, PASSING, 0.0, plant.site.empty, False)
    while True:
        nearest = NEVER, NONE
        for place in range(plant.site.places):
            goal = place_goal(plant, place)
            option = plant.between[end, goal] if stages else plant.distances[goal, pose], place
            if plant.places[place].owner == NONE and tried < option < nearest:
                nearest = option
        if nearest[1] == NONE:
            return False
        set_stage(plant, stages, place_goal(plant, nearest[1]), PASSING, 0.0, plant.site.empty, False)
        if reserve(plant, index, stages + 1, 0.0, PATIENTLY, 0.0):
            claim(plant, index, nearest[1])
            return True
        tried = nearest
