"""Where a vehicle waits. The search leaves it right before what is in its way, where it would block the lane."""

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NONE, Record, signed
from agvgym.plant.traffic.halts import drive_time
from agvgym.plant.traffic.state import WORKING, Traffic
from agvgym.plant.traffic.windows import gap_until, next_nearby, opening

_NO_WAIT = 1e-6  # seconds


@inline
def wait_early(traffic: Traffic, length: int) -> None:
    """Move the trail's waits back: to the parking place that it starts from, or else to the nearest free side bay.

    That is for vehicles that hold whole edges and halt in no time. Real ones do better to queue.
    """
    labels, trail = traffic.labels, traffic.trail
    last_stage, is_parked = labels[trail[0]].stage, traffic.spots[labels[0].spot].is_place
    for step in range(1, length - 1):
        label, following = labels[trail[step]], labels[trail[step - 1]]
        depart = following.arrive - following.drive
        latest = min(depart, labels[label.parent].closing)
        # The way to park is likely to be cancelled.
        if latest > label.arrive + _NO_WAIT and label.drive and following.stage != last_stage:
            if (is_parked and label.stage == 0) or side_bay(traffic, label, following, depart)[0] == NONE:
                label.arrive = label.ready = label.rested = latest


@inline
def side_bay(traffic: Traffic, label: Record, following: Record, until: float) -> tuple[int, int]:
    """The move to a bay beside a label's spot that is free while it waits there on its way to work, and the gap."""
    pose, stage, wait = traffic.poses[label.pose], traffic.stages[label.stage], until - label.ready
    if wait > _NO_WAIT and following.drive and stage.kind == WORKING and traffic.spots[label.spot].exclusive:
        for number in range(pose.first_move, pose.end_move):
            move = traffic.moves[number]
            bay = traffic.spots[move.spot]
            if bay.is_bay and not bay.refills and _is_worth_it(traffic, move, following, wait, stage.is_loaded):
                gap = gap_until(traffic, move.spot, until)
                if opening(traffic, gap) <= label.ready and next_nearby(traffic, bay, label.ready)[0] >= until:
                    return signed(number), signed(gap)
    return NONE, NONE


@inline
def _is_worth_it(traffic: Traffic, inward: Record, following: Record, wait: float, is_loaded: bool) -> bool:
    inside = traffic.poses[inward.destination]
    if inside.first_move == inside.end_move:
        return False
    outward = traffic.moves[inside.first_move]
    onward = way_on(traffic, outward, following)
    if onward == NONE:
        return False
    halts = 2 * traffic.floor.loss + inward.turn + outward.turn + traffic.moves[onward].halt
    return wait > 2 * (drive_time(inward, is_loaded) + drive_time(outward, is_loaded)) + halts


@inline
def way_on(traffic: Traffic, outward: Record, following: Record) -> int:
    """The move to a label for a vehicle that has just come out of a bay, or NONE."""
    pose = traffic.poses[outward.destination]
    for number in range(pose.first_move, pose.end_move):
        if traffic.moves[number].destination == following.pose:
            return signed(number)
    return NONE
