"""The keys of an observation, with their shapes."""

from typing import Any

import numpy as np
from gymnasium import spaces

from agvgym.core.kernels.tokens import LINKS, RELATIONS, Tokens
from agvgym.core.kernels.tuples import Simulation
from agvgym.environments.dynamics import Dynamics, Tokeniser
from agvgym.errors import InputError

_Layout = dict[str, tuple[tuple[int, ...], type]]


def _layout(dynamics: Dynamics, columns: tuple[str, ...], rows: int, tokens: int) -> _Layout:
    layout: _Layout = {}
    if columns:
        layout["candidates"] = (rows, len(columns)), np.float32
        layout["context"] = (len(dynamics.features.context),), np.float32
    layout["action_mask"] = (rows,), np.int8
    if tokens and dynamics.tokeniser:
        layout |= {
            "tokens": ((tokens, len(dynamics.tokeniser.layout.Token._fields)), np.float32),
            "token_mask": ((tokens,), np.int8),
            "relations": ((RELATIONS, tokens, tokens), np.float32),
            "links": ((rows, LINKS), np.int32),
            "details": ((rows, len(dynamics.tokeniser.layout.Detail._fields)), np.float32),
            "shortlist": ((rows,), np.int8),
        }
    return layout


def observation_space(dynamics: Dynamics, columns: tuple[str, ...], rows: int, tokens: int) -> spaces.Dict:
    ranges = {"relations": (0, 1), "links": (-1, tokens - 1)}
    parts: dict[str, Any] = {
        key: spaces.MultiBinary(*shape) if kind is np.int8 else spaces.Box(*ranges.get(key, (-1, 1)), shape, kind)
        for key, (shape, kind) in _layout(dynamics, columns, rows, tokens).items()
    }
    return spaces.Dict(**parts)


def blank_observation(
    dynamics: Dynamics, columns: tuple[str, ...], rows: int, tokens: int, size: int
) -> dict[str, np.ndarray]:
    layout = _layout(dynamics, columns, rows, tokens)
    return {key: np.empty((size, *shape), kind) for key, (shape, kind) in layout.items()}


def write_tokens(
    tokeniser: Tokeniser, batch: Simulation, observation: dict[str, np.ndarray], which: np.ndarray
) -> None:
    room = observation["tokens"].shape[1]
    if (needed := tokeniser.layout.most_tokens(batch)) > room:
        raise InputError(f"the instance needs tokens={needed}, and the environment has {room}")
    outputs = Tokens._make(observation[key] for key in Tokens._fields)
    tokeniser.write(batch, which, outputs, tokeniser.layout.workspace(batch, room))
