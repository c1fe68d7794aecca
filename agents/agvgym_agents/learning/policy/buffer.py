"""A rollout buffer without the padding, which is most of an observation."""

from typing import Any

import numpy as np
from gymnasium import spaces
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBuffer, MaskableDictRolloutBufferSamples


class RowBuffer(MaskableDictRolloutBuffer):
    """`rollout_buffer_class` for `MaskablePPO` with `RowPolicy`. It keeps only the legal rows, and learns the same."""

    __module__ = "agvgym_agents"  # SB3 saves the class by name, so it must be the public one

    def __init__(self, buffer_size: int, observation_space: spaces.Dict, *args: Any, **kwargs: Any) -> None:
        rest = spaces.Dict({key: space for key, space in observation_space.items() if key != "candidates"})
        super().__init__(buffer_size, rest, *args, **kwargs)

    def reset(self) -> None:
        super().reset()
        self._rows: list[np.ndarray] = []
        self._counts = np.zeros((self.buffer_size, self.n_envs), int)

    def add(self, *args: Any, action_masks: np.ndarray | None = None, **kwargs: Any) -> None:
        obs = args[0]
        legal = np.reshape(obs["action_mask"] if action_masks is None else action_masks, (self.n_envs, -1)) > 0
        self._rows.append(obs["candidates"].reshape(legal.size, -1).take(np.flatnonzero(legal), axis=0))
        self._counts[self.pos] = np.count_nonzero(legal, axis=1)
        super().add(*args, action_masks=legal, **kwargs)

    def _get_samples(self, batch_inds: np.ndarray, env: Any = None) -> MaskableDictRolloutBufferSamples:  # type: ignore[override]
        if len(self._rows) > 1:
            self._rows = [np.concatenate(self._rows)]
        copies, steps = np.divmod(batch_inds, self.buffer_size)
        counts, ends = self._counts[steps, copies], self._counts.cumsum()[steps * self.n_envs + copies]
        chosen = np.arange(counts.sum()) + (ends - counts.cumsum()).repeat(counts)
        samples = super()._get_samples(batch_inds, env)
        samples.observations["candidates"] = self.to_torch(self._rows[0].take(chosen, axis=0), copy=False)
        return samples
