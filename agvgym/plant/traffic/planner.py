"""Finding a vehicle's way through the free times of the spots, and through `stages`: to a pickup, a drop, and to park.

This is safe-interval path planning (Phillips and Likhachev 2011). A *label* is a way to one free time of one pose, in
one stage. A later stage always goes first, so an earlier one is searched on only if its first answer leads into a trap.

The *quick* search seeks an early arrival, and may fail. The *patient* one starts from where the vehicle can stay for
good, takes only gaps that never end, and seeks the least driving. It cannot fail, since every other plan ends on a
parking place, and the layout has a way around those. It does all its waiting before it sets off, so that its drives
take no more than the layout's tables say. That is the idea of the reserved paths of Liu et al. (2019).
"""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Record, signed
from agvgym.plant.traffic.heap import pop, push
from agvgym.plant.traffic.motion import come_to_rest, drive, go_on, least_time, most_time, passes, stopping_loss
from agvgym.plant.traffic.state import REFILLING, Traffic
from agvgym.plant.traffic.supply import falls_short, time_to_fill
from agvgym.plant.traffic.windows import gap_until, last_nearby, next_nearby, opening, turn_at

_STAGE_BONUS = 1e7
_WORTH_REOPENING = 1.0  # seconds


@routine
def search(traffic: Traffic, stages: int, patient: bool) -> int:
    """From the label 0, which the caller has filled in. Returns the last label, or NONE."""
    labels, heap = traffic.labels, traffic.heap
    size = count = 1
    push(heap, 0, 0.0, 0)
    traffic.label_of[labels[0].pose, 0], labels[0].rival, labels[0].is_beaten = 0, NONE, False
    _bound_stage(traffic, labels[0])
    while size:
        index, size = pop(heap, size), size - 1
        label = labels[index]
        if label.is_beaten:
            continue
        stage, pose = traffic.stages[label.stage], traffic.poses[label.pose]
        if label.drive:
            label.rested = label.arrive + stopping_loss(traffic, label)
        distances, bonus = traffic.distances[stage.goal], _STAGE_BONUS * label.stage
        if distances[label.pose] == 0:
            if label.stage == stages - 1:
                if label.closing == NEVER:
                    return index
            elif count < len(labels) - 2 and _work(traffic, index, count):
                _bound_stage(traffic, labels[count])
                if _is_new(traffic, labels[count], count, patient):
                    push(heap, size, -bonus - _STAGE_BONUS, count)
                    size, count = size + 1, count + 1
        for number in range(pose.first_move, pose.end_move):
            move = traffic.moves[number]
            left, there = distances[move.destination], traffic.spots[move.spot]
            if left == NEVER or (left and there.is_bay) or most_time(move, stage.is_loaded) == NEVER:
                continue
            least = least_time(move, stage.is_loaded)
            wish = max(label.ready, last_nearby(traffic, there)) if patient else label.ready
            gap = move.spot if patient else gap_until(traffic, move.spot, wish + least)
            while True:
                if count >= len(labels) - 2:
                    return NONE
                new, depart = labels[count], max(wish, opening(traffic, gap))
                if depart + least > label.closing or depart == NEVER:
                    break
                depart = set_off(new, label, depart, patient)
                new.drive = drive(traffic, new, move, stage.is_loaded)
                if depart + new.drive > label.closing:
                    break
                closing, reopening = next_nearby(traffic, there, depart)
                is_narrowed = closing < traffic.visits[gap].enter
                closing = min(closing, traffic.visits[gap].enter)
                if depart + new.drive + there.least_exit <= closing:
                    new.gap, new.closing, new.parent, new.move = gap, closing, index, number
                    _arrive(traffic, new, label, move, depart, patient)
                    if _is_new(traffic, new, count, patient):
                        push(heap, size, _promise(traffic, new, left, patient) - bonus, count)
                        size, count = size + 1, count + 1
                if is_narrowed:
                    wish = reopening
                elif gap == move.spot:
                    break
                else:
                    gap = traffic.visits[gap].after
    return NONE


@inline
def _promise(traffic: Traffic, label: Record, left: float, patient: bool) -> float:
    if patient:
        return label.driven + left
    arrival = max(label.arrive + left, traffic.stages[label.stage].soonest)
    return (
        arrival
        - traffic.clock.now
        + traffic.floor.heuristic_weight * left
        + traffic.floor.driving_weight * label.driven
    )


@inline
def set_off(motion: Record, label: Record, wish: float, patient: bool) -> float:
    """The first time, from that on, at which a label can be left. The motion becomes that with which it is."""
    if passes(label, wish) or (patient and label.drive > 0):
        go_on(motion, label)
        return wish
    come_to_rest(motion)
    return max(wish, label.rested)


@inline
def _arrive(traffic: Traffic, new: Record, label: Record, move: Record, depart: float, patient: bool) -> None:
    stage = traffic.stages[label.stage]
    new.pose, new.spot, new.stage = move.destination, move.spot, label.stage
    new.arrive = new.ready = depart + new.drive
    new.driven = label.driven + (most_time(move, stage.is_loaded) if patient else new.drive)
    new.level = label.level - stage.draw * new.drive - traffic.supply.standing * (depart - label.ready)


@inline
def _is_new(traffic: Traffic, label: Record, index: int, patient: bool) -> bool:
    """Whether a label beats any earlier one for its free time. `label_of` may hold entries of past searches."""
    if not patient and falls_short(traffic.supply, label.level, traffic.supply.reserve):
        return False
    labels, known = traffic.labels, signed(traffic.label_of[label.pose, label.stage])
    if not (known < index and labels[known].pose == label.pose and labels[known].stage == label.stage):
        known = NONE
    label.rival, label.is_beaten = known, False
    while known != NONE and (labels[known].gap != label.gap or labels[known].closing != label.closing):
        known = signed(labels[known].rival)
    if known != NONE:
        rival = labels[known]
        if rival.driven <= label.driven if patient else rival.ready <= label.ready + _WORTH_REOPENING:
            return False
        rival.is_beaten = True
    traffic.label_of[label.pose, label.stage] = index
    return True


@inline
def _work(traffic: Traffic, index: int, count: int) -> bool:
    """Make the label `count` the one after a stage's work on the spot of another. False if its gap is too short."""
    label, new, supply = traffic.labels[index], traffic.labels[count], traffic.supply
    stage = traffic.stages[label.stage]
    new.gap, new.closing, new.pose, new.spot = label.gap, label.closing, label.pose, label.spot
    new.stage, new.parent, new.move, new.drive, new.driven = label.stage + 1, index, NONE, 0.0, 0.0
    come_to_rest(new)
    if stage.kind == REFILLING:  # the time to fill includes the halt
        new.arrive, new.rested, new.level = label.ready, label.rested, max(stage.work, label.level)
        new.ready = new.arrive + time_to_fill(supply, label.level, stage.work)
    else:
        new.arrive = max(label.ready, label.rested)
        new.level = label.level - supply.working * stage.work - supply.standing * (new.arrive - label.ready)
        new.ready = new.rested = new.arrive + stage.work
    return new.ready + traffic.spots[label.spot].least_exit <= label.closing


@inline
def _bound_stage(traffic: Traffic, start: Record) -> None:
    """A queue at the goal makes all ways to it equally late. Without knowing that, the search would try them all."""
    stage = traffic.stages[start.stage]
    arrival, goal = start.ready + traffic.distances[stage.goal, start.pose], traffic.goals[stage.goal]
    if arrival == start.ready:
        stage.soonest = arrival
    elif goal.is_station:
        stage.soonest = turn_at(traffic, stage.goal, arrival, stage.work)[0]
    else:  # a stay there is long, so it takes the last gap
        stage.soonest = max(arrival, opening(traffic, traffic.goal_spots[goal.first_spot]))
