"""Where a vehicle waits. The search leaves it right before what is in its way, where it would block the lane."""

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NONE, Record, signed
from agvgym.plant.traffic.motion import most_time
from agvgym.plant.traffic.state import WORKING, Traffic
from agvgym.plant.traffic.windows import gap_until, next_nearby, opening

_NO_WAIT = 1e-6  # seconds


@inline
def wait_first(traffic: Traffic, length: int) -> None:
    """Move the waits of a patient trail back to the start of their stages. Its gaps never end, so that is safe."""
    for step in range(1, length - 1):
        label, following = traffic.labels[traffic.trail[step]], traffic.labels[traffic.trail[step - 1]]
        if label.drive and following.drive:
            label.arrive = label.ready = following.arrive - following.drive


@inline
def side_bay(traffic: Traffic, label: Record, following: Record, until: float) -> tuple[int, int]:
    """The move to a bay beside a label's spot that is free while it waits there on its way to work, and the gap."""
    pose, stage, wait = traffic.poses[label.pose], traffic.stages[label.stage], until - label.ready
    if wait > _NO_WAIT and following.drive and stage.kind == WORKING and traffic.spots[label.spot].exclusive:
        for number in range(pose.first_move, pose.end_move):
            move = traffic.moves[number]
            bay = traffic.spots[move.spot]
            if bay.is_bay and not bay.refills and _is_worth_it(traffic, label, move, following, wait):
                gap = gap_until(traffic, move.spot, until)
                if opening(traffic, gap) <= label.ready and next_nearby(traffic, bay, label.ready)[0] >= until:
                    return signed(number), signed(gap)
    return NONE, NONE


@inline
def _is_worth_it(traffic: Traffic, label: Record, inward: Record, following: Record, wait: float) -> bool:
    inside, is_loaded = traffic.poses[inward.destination], traffic.stages[label.stage].is_loaded
    if inside.first_move == inside.end_move:
        return False
    outward = traffic.moves[inside.first_move]
    if outward.spot != label.spot or way_on(traffic, outward, following) == NONE:
        return False
    return wait > 2 * (most_time(inward, is_loaded) + most_time(outward, is_loaded))


@inline
def way_on(traffic: Traffic, outward: Record, following: Record) -> int:
    """The move to a label for a vehicle that has just come out of a bay, or NONE."""
    pose = traffic.poses[outward.destination]
    for number in range(pose.first_move, pose.end_move):
        if traffic.moves[number].destination == following.pose:
            return signed(number)
    return NONE
