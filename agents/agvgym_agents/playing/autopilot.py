"""Whole episodes by a network, inside one compiled call.

The loop calls an environment's kernels by their addresses. So it is compiled in a moment for any problem, and the
simulators, which take up to a minute, are not compiled a second time.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from agvgym.core.compile import kernel
from agvgym.core.tuples import Simulation, stacked, with_spares
from agvgym_agents.playing.arena import Arena, Best
from agvgym_agents.playing.forward import Network, score

_STEPS_AT_ONCE = 64  # where the time limit is watched, and room is made for the history
_FIRST, _NO_RECORD = np.zeros(1, np.int64), np.zeros(0, np.int64)
_addresses: dict[Any, int] = {}


def play_greedily(best: Best, network: Network) -> np.ndarray:
    """`Best.play_once` for a network."""
    batch, observation = best.arena.start([best.instance])
    outputs = observation["candidates"], observation["context"], observation["action_mask"]
    actions = [_NO_RECORD]
    for _ in best.whole_pass(batch, observation):
        batch.make_room(_STEPS_AT_ONCE)
        taken = np.empty(_STEPS_AT_ONCE, np.int64)
        actions.append(taken[: _run(best.arena, batch.arrays, outputs, network, taken)])
    best.offer(batch)
    return np.concatenate(actions)


def costs_of(arena: Arena, packed: Simulation, rows: int, networks: list[Network]) -> list[float]:
    """The objective of each network on one packed instance. It is infinite for a dead end."""
    arrays, dynamics, costs = stacked(packed, 1), arena.dynamics, []
    outputs = (
        np.empty((1, rows, len(dynamics.columns(arena.lookahead))), np.float32),
        np.empty((1, len(dynamics.features.context)), np.float32),
        np.empty((1, rows), np.int8),
    )
    for network in networks:
        arrays.episode["starting"] = True
        _run(arena, arrays, outputs, network, _NO_RECORD)
        costs.append(float(arrays.episode["cost"][0]) if arrays.episode["feasible"][0] else np.inf)
    return costs


def _run(arena: Arena, arrays: Simulation, outputs: Any, network: Network, taken: np.ndarray) -> int:
    dynamics, rows, action, look = arena.dynamics, outputs[0].shape[1], np.zeros(1, np.int64), None
    if arena.lookahead and dynamics.lookahead:
        spares = with_spares(arrays, ("episode", *dynamics.lookahead.changing))
        look = _bound(dynamics.lookahead.look, arrays, spares, _FIRST, outputs[0], np.empty((4, rows)))
    step = _bound(dynamics.step, arrays, _FIRST, action, outputs)
    return _play(step, look, network, *network.scratch(rows), taken)


def _bound(function: Any, *arguments: Any) -> tuple[int, tuple[Any, ...]]:
    """A kernel's address, with its arguments. Those of one kernel always have the same types."""
    if function not in _addresses:
        kinds = tuple(map(numba.typeof, arguments))
        function.compile(kinds)
        compiled = function.overloads[kinds]
        _addresses[function] = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return _addresses[function], arguments


@kernel
def _play(step: Any, look: Any, network: Network, hidden: np.ndarray, scores: np.ndarray, taken: np.ndarray) -> int:
    """Play until `taken` is full of actions, or to the end if it has no length. Returns the number of steps."""
    batch, _, action, (candidates, context, _) = step[1]
    episode, steps = batch.episode[0], 0
    while episode.starting or (episode.rows and (steps < len(taken) or not len(taken))):
        if not episode.starting:
            action[0] = 0
            if episode.rows > 1:
                score(network, candidates[0][: episode.rows], context[0], hidden, scores)
            for row in range(1, episode.rows):
                action[0] = row if scores[row] > scores[action[0]] else action[0]
            if len(taken):
                taken[steps] = action[0]
            steps += 1
        _call(step[0], step[1])
        if look is not None:
            _call(look[0], look[1])
    return steps


_primitive: Callable[[Any], Callable[..., Any]] = intrinsic


@_primitive
def _call(typing: Any, address: Any, arguments: Any) -> Any:
    """Call the kernel that is at an address, which returns nothing, and pass on its errors."""

    def build(context: Any, builder: Any, _: Any, values: Any) -> None:
        convention, kinds = context.call_conv, tuple(arguments)
        function = builder.inttoptr(values[0], convention.get_function_type(types.none, kinds).as_pointer())
        status, _ = convention.call_function(
            builder, function, types.none, kinds, cgutils.unpack_tuple(builder, values[1])
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)

    return types.void(address, arguments), build
