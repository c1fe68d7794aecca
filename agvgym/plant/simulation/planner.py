"""Finding a vehicle's way through the free times of the nodes, and through `stages`: to a pickup, a drop, and to park.

This is safe-interval path planning (Phillips and Likhachev 2011). A *label* is a way to one gap of one node, in one
stage. A later stage always goes first, so an earlier one is searched on only if its first answer leads into a trap.

The *quick* search seeks an early arrival, and may fail. The *patient* one starts from where the vehicle can stay for
good, takes only gaps that never end, and seeks the least driving. It cannot fail, since every other plan ends on a
parking place, and the layout has a way around those. That is the idea of the reserved paths of Liu et al. (2019).
"""

from agvgym.core.data.tolerance import allowance
from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.plant.simulation.battery import time_to_fill
from agvgym.plant.simulation.heap import pop, push
from agvgym.plant.simulation.state import HANDLING, PLUGGED, State
from agvgym.plant.simulation.windows import first_gap, node_of, opening, station_turn

_GREED = 0.25  # the extra weight of the way that is left. It keeps the search narrow, at the price of small detours
_STAGE_BONUS = 1e7
_WORTH_REOPENING = 1.0  # seconds


@routine
def search(plant: State, stages: int, patient: bool) -> int:
    """From the label 0, which the caller has filled in. Returns the last label, or NONE."""
    labels, heap = plant.labels, plant.heap
    size, count, now = 1, 1, plant.clock.now
    push(heap, 0, 0.0, 0)
    plant.label_of[labels[0].gap, 0] = 0
    _bound_stage(plant, labels[0])
    while size:
        index, size = pop(heap, size), size - 1
        label = labels[index]
        if plant.label_of[label.gap, label.stage] != index:
            continue
        stage, node, closing = plant.stages[label.stage], plant.nodes[label.node], plant.visits[label.gap].enter
        distances, bonus = plant.distances[stage.goal], _STAGE_BONUS * label.stage
        if distances[label.node] == 0:
            if label.stage == stages - 1:
                if closing == NEVER:
                    return index
            elif _work(plant, index, count):
                following = labels[count]
                _bound_stage(plant, following)
                if _is_new(plant, following, count, patient):
                    push(heap, size, -bonus - _STAGE_BONUS, count)
                    size, count = size + 1, count + 1
        for edge in plant.edges[node.first_edge : node.end_edge]:
            there, left = edge.destination, distances[edge.destination]
            if left == NEVER or (left and plant.nodes[there].is_bay):
                continue
            gap = there if patient else first_gap(plant, there)
            while True:
                arrive = max(label.ready, opening(plant, gap)) + edge.time
                if arrive > closing or arrive == NEVER:
                    break
                if arrive + plant.nodes[there].least_exit <= plant.visits[gap].enter:
                    if count >= len(labels) - 2:
                        return NONE
                    new = labels[count]
                    new.gap, new.node, new.stage, new.parent = gap, there, label.stage, index
                    new.arrive, new.ready, new.drive = arrive, arrive, edge.time
                    new.level, new.driven = label.level - stage.draw * edge.time, label.driven + edge.time
                    if _is_new(plant, new, count, patient):
                        key = new.driven + left if patient else max(arrive + left, stage.soonest) - now + _GREED * left
                        push(heap, size, key - bonus, count)
                        size, count = size + 1, count + 1
                if gap == there:
                    break
                gap = plant.visits[gap].after
    return NONE


@inline
def _is_new(plant: State, label: Record, index: int, patient: bool) -> bool:
    """Whether a label beats any earlier one for its gap, which it then replaces. Stale entries betray themselves."""
    if allowance(label.level, plant.site.capacity * 0.75) < plant.site.reserve:
        return False
    known = plant.label_of[label.gap, label.stage]
    if known < index and plant.labels[known].gap == label.gap and plant.labels[known].stage == label.stage:
        rival = plant.labels[known]
        if rival.driven <= label.driven if patient else rival.ready <= label.ready + _WORTH_REOPENING:
            return False
    plant.label_of[label.gap, label.stage] = index
    return True


@inline
def _work(plant: State, index: int, count: int) -> bool:
    """Make the label `count` the one after a stage's work on the node of another. False if its gap is too short."""
    label, new, site = plant.labels[index], plant.labels[count], plant.site
    stage = plant.stages[label.stage]
    dwell = time_to_fill(site, label.level) if stage.kind == PLUGGED else stage.dwell
    new.gap, new.node, new.stage, new.parent = label.gap, label.node, label.stage + 1, index
    new.arrive, new.ready, new.drive, new.driven = label.ready, label.ready + dwell, 0.0, 0.0
    new.level = label.level - site.loaded * dwell if stage.kind == HANDLING else site.capacity
    return new.ready + plant.nodes[label.node].least_exit <= plant.visits[label.gap].enter


@inline
def _bound_stage(plant: State, start: Record) -> None:
    """A queue at the goal makes all ways to it equally late. Without knowing that, the search would try them all."""
    stage = plant.stages[start.stage]
    arrival = start.ready + plant.distances[stage.goal, start.node]
    if arrival == start.ready:
        stage.soonest = arrival
    elif stage.goal < plant.site.stations:
        stage.soonest = station_turn(plant, stage.goal, arrival)[0]
    else:  # a stay there is long, so it takes the last gap
        stage.soonest = max(arrival, opening(plant, node_of(plant, stage.goal)))
