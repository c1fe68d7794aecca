"""Where a vehicle waits. The search leaves it right before what is in its way, where it would block the lane."""

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NONE, Record, signed
from agvgym.plant.traffic.halts import drive_time
from agvgym.plant.traffic.state import WORKING, Traffic
from agvgym.plant.traffic.windows import first_gap, next_nearby, opening

_NO_WAIT = 1e-6  # seconds


@inline
def wait_early(traffic: Traffic, length: int) -> None:
    """Move the trail's waits back: to the parking place that it starts from, or else to the nearest free side bay."""
    labels, trail = traffic.labels, traffic.trail
    last_stage, is_parked = labels[trail[0]].stage, traffic.spots[labels[0].spot].is_place
    for step in range(1, length - 1):
        label, following = labels[trail[step]], labels[trail[step - 1]]
        depart = following.arrive - following.drive
        if not (label.drive and following.drive) or following.stage == last_stage:
            continue  # the way to park is likely to be cancelled
        if depart <= label.arrive + _NO_WAIT:
            continue
        if (is_parked and label.stage == 0) or side_bay(traffic, label, following, depart)[0] == NONE:
            _arrive_later(traffic, label, depart, traffic.moves[following.move].halt)


@inline
def _arrive_later(traffic: Traffic, label: Record, depart: float, halt: float) -> None:
    """As late as leaves no stand too short for a halt, here or on the spot before."""
    before, loss = traffic.labels[label.parent], traffic.floor.loss
    latest = depart if not halt and depart <= before.closing else min(depart - max(halt, loss), before.closing)
    is_halt = latest - label.drive + 1e-9 >= before.rested + traffic.moves[label.move].turn
    if latest > label.arrive + _NO_WAIT and is_halt:
        label.arrive = label.ready = latest
        label.rested = latest + loss


@inline
def side_bay(traffic: Traffic, label: Record, following: Record, until: float) -> tuple[int, int]:
    """The move to a bay beside a label's spot that is free while it waits there on its way to work, and the gap."""
    pose, stage, wait = traffic.poses[label.pose], traffic.stages[label.stage], until - label.ready
    if wait > _NO_WAIT and following.drive and stage.kind == WORKING and traffic.spots[label.spot].exclusive:
        for number in range(pose.first_move, pose.end_move):
            move = traffic.moves[number]
            bay = traffic.spots[move.spot]
            if bay.is_bay and not bay.refills and _is_worth_it(traffic, move, following, wait, stage.is_loaded):
                gap = first_gap(traffic, move.spot)
                while traffic.visits[gap].enter < until:
                    gap = traffic.visits[gap].after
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
