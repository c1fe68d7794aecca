"""Tabu search for the makespan of shops without vehicles, with setups or without.

It moves critical operations within their blocks, with the estimates of Balas and Vazacopoulos (1998), and
to other machines, as Mastrolilli and Gambardella (2000) do.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, kernel, routine
from agvgym.core.kernels.chance import below, uniform
from agvgym.core.kernels.records import NEVER, NONE, Record, Records, record, signed
from agvgym.shop.simulation.state import State
from agvgym.shop.simulation.unpack import options_taken
from agvgym_agents.toolbox.sequences import copy

_NODE = record(
    option=int,
    machine=int,
    time=float,
    family=int,
    setup=float,  # after the node before it
    turn=int,  # its place in the topological order
    job_before=int,
    job_after=int,
    before=int,  # on the machine
    after=int,
    head=float,  # its earliest start
    tail=float,  # the longest path from its start to the end
    waiting=int,
)
_MOVE = record(node=int, option=int, after=int, estimate=float, ties=int)  # to just after the node `after`
_STATUS = record(iteration=int, improved=int, makespan=float, best=float, elite=float)
_MEMORY = 1 << 18  # pairs of operations share the slots of a hash table
_REACH = 4  # positions
_PATIENCE = 20_000  # iterations without gain before going back to a good schedule


class Tabu(NamedTuple):
    status: Record
    nodes: Records  # by step, and a last one that NONE indexes: it takes no time and has no head or tail
    best: Records
    first: np.ndarray  # by machine
    order: np.ndarray  # topological
    path: np.ndarray
    heads: np.ndarray
    moves: Records  # the best allowed move, and a random one in case none is
    no_order_until: np.ndarray
    no_option_until: np.ndarray

    @staticmethod
    def on(shop: State) -> "Tabu":
        """Start from the finished schedule that `shop` holds."""
        size = len(shop.steps)
        nodes = np.zeros(size + 1, _NODE)
        taken = options_taken(shop)
        nodes["option"][:size], nodes["machine"][:size] = taken, shop.visits["place"]
        nodes["time"][:size] = shop.options["time"][taken]
        nodes["family"][:size] = shop.options["family"][taken]
        nodes["job_before"], nodes["job_after"] = np.arange(size + 1) - 1, np.arange(size + 1) + 1
        nodes["job_before"][shop.jobs["first_step"]] = nodes["job_after"][shop.jobs["end_step"] - 1] = NONE
        nodes["before"] = nodes["after"] = NONE
        starts = shop.visits["start"]
        line = np.lexsort((shop.visits["turn"], starts + nodes["time"][:size], starts, shop.visits["place"]))
        linked = shop.visits["place"][line[:-1]] == shop.visits["place"][line[1:]]
        nodes["after"][line[:-1][linked]], nodes["before"][line[1:][linked]] = line[1:][linked], line[:-1][linked]
        status = np.zeros(1, _STATUS)[0]
        status["best"] = NEVER
        sizes = len(shop.places), size, size, _MEMORY, len(shop.options)
        first, order, path, no_order, no_option = (np.zeros(count, np.int64) for count in sizes)
        return Tabu(
            status, nodes, nodes.copy(), first, order, path, np.zeros(size), np.zeros(2, _MOVE), no_order, no_option
        )


@kernel
def search(shop: State, tabu: Tabu, iterations: int, rng: np.ndarray) -> None:
    status = tabu.status
    for _ in range(iterations):
        status.iteration += 1
        if status.iteration - status.improved > _PATIENCE:
            copy(tabu.best, tabu.nodes)
            status.improved = status.iteration
        _time(shop, tabu)
        if status.makespan <= status.best:
            status.improved = status.iteration if status.makespan < status.best else status.improved
            status.best = status.makespan
            copy(tabu.nodes, tabu.best)
        _find_moves(shop, tabu, rng)
        shaking = status.iteration - status.improved < 10 and status.makespan > status.best
        move = tabu.moves[1 if tabu.moves[0].node == NONE or (shaking and uniform(rng) < 0.5) else 0]
        if move.node != NONE:
            _make(shop, tabu, move, status.iteration + 2 + below(rng, 8 + len(shop.jobs) // len(shop.places)))


@inline
def _time(shop: State, tabu: Tabu) -> None:
    """Work out every head and tail."""
    nodes, order, found = tabu.nodes, tabu.order, 0
    for machine in range(len(tabu.first)):
        tabu.first[machine] = NONE
    for index in range(len(order)):
        node = nodes[index]
        node.waiting = int(node.job_before != NONE) + (node.before != NONE)
        node.setup = _setup(shop, nodes, node.machine, node.before, index)
        if node.before == NONE:
            tabu.first[node.machine] = index
        order[found] = index
        found += node.waiting == 0
    for position in range(len(order)):
        node = nodes[order[position]]
        node.head, node.turn = max(_end(nodes[node.job_before]), _end(nodes[node.before]) + node.setup), position
        for following in (node.job_after, node.after):
            if following != NONE:
                nodes[following].waiting -= 1
                if nodes[following].waiting == 0:
                    order[found] = following
                    found += 1
    tabu.status.makespan = 0.0
    for index in order[::-1]:
        node = nodes[index]
        node.tail = node.time + max(nodes[node.job_after].tail, _with_setup(nodes[node.after]))
        tabu.status.makespan = max(tabu.status.makespan, _with_setup(node))


@inline
def _setup(shop: State, nodes: Records, machine: int, before: int, after: int) -> float:
    """Between two nodes, of which either may be NONE."""
    if not shop.cell.families:
        return 0.0
    place = shop.places[machine]
    family = signed(place.first_family) if before == NONE else nodes[before].family
    return shop.setups[place.table, family, nodes[after].family]


@inline
def _with_setup(node: Record) -> float:
    return node.setup + node.tail


@inline
def _end(node: Record) -> float:
    return node.head + node.time


@inline
def _cannot_reach(nodes: Records, source: int, target: int) -> bool:
    """True only where no path leads from one node to the other."""
    if source == NONE or target == NONE:
        return True
    start, end = nodes[source], nodes[target]
    return source != target and (_end(start) > end.head or start.tail < start.time + end.tail)


@inline
def _trace_critical_path(tabu: Tabu, rng: np.ndarray) -> int:
    """Put a random critical path in `tabu.path`, and return its length."""
    nodes, index, sources, length = tabu.nodes, NONE, 0, 0
    for candidate in tabu.first:
        if candidate != NONE and _with_setup(nodes[candidate]) == tabu.status.makespan:
            sources += 1
            index = candidate if below(rng, sources) == 0 else index
    while index != NONE:
        tabu.path[length], length = index, length + 1
        node = nodes[index]
        by_job, by_machine = nodes[node.job_after].tail, _with_setup(nodes[node.after])
        index = node.job_after if by_job > by_machine or (by_job == by_machine and uniform(rng) < 0.5) else node.after
    return length


@routine
def _find_moves(shop: State, tabu: Tabu, rng: np.ndarray) -> None:
    for move in tabu.moves:
        move.node, move.estimate, move.ties = NONE, NEVER, 0
    path, first = tabu.path[: _trace_critical_path(tabu, rng)], 0
    for position in range(len(path)):
        _try_machines(shop, tabu, path[position], rng)
        if position + 1 < len(path) and tabu.nodes[path[position]].after == path[position + 1]:
            continue
        block, first = path[first : position + 1], position + 1
        last = len(block) - 1
        for inner in range(last):
            _try_shift(shop, tabu, block, inner, last, rng)
            if inner < last - 1:
                _try_shift(shop, tabu, block, last, inner, rng)
            if inner > 0:
                _try_shift(shop, tabu, block, inner, 0, rng)
            if inner > 1:
                _try_shift(shop, tabu, block, 0, inner, rng)
            # With setups, a move within a block may shorten it too.
            for other in range(
                max(inner - _REACH, 1), min(inner + _REACH + 1, last) if inner and shop.cell.families else 0
            ):
                if other not in (inner, inner - 1):
                    _try_shift(shop, tabu, block, inner, other, rng)


@inline
def _slot(earlier: int, later: int) -> int:
    return (earlier * 509 + later) % _MEMORY


@routine
def _try_shift(shop: State, tabu: Tabu, block: np.ndarray, origin: int, target: int, rng: np.ndarray) -> None:
    """Consider moving `block[origin]` to the place of `block[target]`."""
    nodes, mover, forward = tabu.nodes, block[origin], origin < target
    low, high = min(origin, target), max(origin, target)
    if forward and not _cannot_reach(nodes, nodes[mover].job_after, block[target]):
        return
    if not forward and not _cannot_reach(nodes, block[target], nodes[mover].job_before):
        return
    forbidden, clock, step = False, _end(nodes[nodes[block[low]].before]), 1 if forward else -1
    machine, index = nodes[mover].machine, nodes[block[low]].before
    for position in range(low, high + 1):
        before, index = index, mover if position == target else block[position + step]
        tabu.heads[position] = max(
            clock + _setup(shop, nodes, machine, before, index), _end(nodes[nodes[index].job_before])
        )
        clock = tabu.heads[position] + nodes[index].time
        if index != mover:
            forbidden |= (
                tabu.no_order_until[_slot(index, mover) if forward else _slot(mover, index)] > tabu.status.iteration
            )
    index = nodes[block[high]].after
    estimate, tail = 0.0, nodes[index].tail
    for position in range(high, low - 1, -1):
        following, index = index, mover if position == target else block[position + step]
        tail += _setup(shop, nodes, machine, index, following)
        tail = nodes[index].time + max(tail, nodes[nodes[index].job_after].tail)
        estimate = max(estimate, tabu.heads[position] + tail)
    after = block[target] if forward else nodes[block[target]].before
    _consider(tabu, mover, nodes[mover].option, after, estimate, forbidden, rng)


@inline
def _try_machines(shop: State, tabu: Tabu, index: int, rng: np.ndarray) -> None:
    nodes, node = tabu.nodes, tabu.nodes[index]
    ready, rest = _end(nodes[node.job_before]), nodes[node.job_after].tail
    for number in range(shop.steps[index].first_option, shop.steps[index].end_option):
        if number == node.option:
            continue
        option, best, best_after = shop.options[number], NEVER, NONE
        before, after = NONE, tabu.first[option.place]
        while _cannot_reach(nodes, node.job_after, before):
            head = max(ready, _end(nodes[before]) + _setup(shop, nodes, option.place, before, index))
            estimate = (
                head + option.time + max(rest, _setup(shop, nodes, option.place, index, after) + nodes[after].tail)
            )
            if estimate < best and _cannot_reach(nodes, after, node.job_before):
                best, best_after = estimate, before
            if after == NONE:
                break
            before, after = after, nodes[after].after
        if best < NEVER:
            _consider(tabu, index, number, best_after, best, tabu.no_option_until[number] > tabu.status.iteration, rng)


@inline
def _consider(
    tabu: Tabu, index: int, option: int, after: int, estimate: float, forbidden: bool, rng: np.ndarray
) -> None:
    for kind in range(2):
        move, value = tabu.moves[kind], estimate if kind == 0 else 0.0
        if value > move.estimate or (kind == 0 and forbidden and estimate >= tabu.status.best):
            continue
        move.ties = move.ties + 1 if value == move.estimate else 1
        if below(rng, move.ties) == 0:
            move.node, move.option, move.after, move.estimate = index, option, after, value


@inline
def _make(shop: State, tabu: Tabu, move: Record, until: int) -> None:
    """Make a move, and forbid undoing it."""
    nodes, node, option = tabu.nodes, tabu.nodes[move.node], shop.options[move.option]
    if move.option != node.option:
        tabu.no_option_until[node.option] = until + 10
    else:
        passed = node.after
        while passed != NONE and passed != move.after:
            passed = nodes[passed].after
        forward, passed = passed != NONE, move.node
        while (passed if forward else nodes[passed].before) != move.after:
            passed = nodes[passed].after if forward else nodes[passed].before
            tabu.no_order_until[_slot(move.node, passed) if forward else _slot(passed, move.node)] = until
    nodes[node.before].after, nodes[node.after].before = node.after, node.before
    node.option, node.machine, node.time = move.option, option.place, option.time
    node.before, node.after = move.after, tabu.first[option.place] if move.after == NONE else nodes[move.after].after
    nodes[node.before].after = nodes[node.after].before = move.node
