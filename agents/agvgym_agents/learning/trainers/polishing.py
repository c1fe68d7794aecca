"""Polishing: leave the network's own way at one decision, play on greedily, and learn which row ended better.

The two episodes share all else, so the difference is that decision's doing alone. In a sampled episode it would be
mixed with that of every other.
"""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch.nn.functional import softplus

from agvgym import load
from agvgym.core.data.instance import Instance
from agvgym.environments.batch import Observation
from agvgym_agents.learning.trainers.context import TrainingContext
from agvgym_agents.playing.arena import final_costs

_ENVS, _DETOURS, _BATCH = 256, int(os.environ.get("DET", 8)), int(os.environ.get("PB", 128))
_KEPT_BYTES, _KEPT, _STUDIES = 2**29, 8000, int(os.environ.get("STU", 4))
_MOST_AT_STAKE = 3.0  # times the usual, so that a rare disaster does not drown the rest


class _Detours(NamedTuple):
    episode: np.ndarray
    step: np.ndarray
    row: np.ndarray


class Polishing:
    def __init__(self, context: TrainingContext) -> None:
        self.context, self.rng = context, np.random.default_rng(context.seed)
        self.kept: list[Observation] = []

    def improve(self) -> int:
        context = self.context
        count = max((context.recipe.envs or _ENVS) // _DETOURS, 1)
        instances = [load(context.generator(self.rng)) for _ in range(count)]
        costs, actions, logits = self._own_way(instances)
        detours = self._pick_detours(logits)
        if not len(detours.row):
            return int((actions >= 0).sum()) or 1
        other_costs, forks, steps = self._take_detours(instances, actions, detours)
        own = costs[detours.episode]
        with np.errstate(invalid="ignore", divide="ignore"):
            losses = np.nan_to_num(np.log(other_costs / own), posinf=1, neginf=-1)
        telling = np.flatnonzero(np.abs(losses) > 1e-9)
        context.logger.record_mean("train/telling", len(telling) / len(losses))
        for i in telling:
            self.kept.append(
                forks[i]
                | {"own": actions[detours.episode[i], detours.step[i]], "other": detours.row[i], "loss": losses[i]}
            )
        self.kept = self.kept[-_KEPT:]
        self.owed = getattr(self, "owed", 0) + _STUDIES * len(telling) * min(len(self.kept) / 2000, 1)
        while self.owed >= _BATCH:
            self.owed -= _BATCH
            self._study()
        return steps

    def _study(self) -> None:
        context = self.context
        picked = [self.kept[i] for i in self.rng.integers(len(self.kept), size=_BATCH)]
        sample = _padded(picked)
        own, other, loss = (torch.as_tensor(sample.pop(key)) for key in ("own", "other", "loss"))
        logits = context.logits(sample)
        lead = (logits.gather(1, own[:, None]) - logits.gather(1, other[:, None]))[:, 0]
        stakes = (loss.abs() / loss.abs().mean()).clamp(max=_MOST_AT_STAKE).float()
        context.descend((stakes * softplus(-loss.sign().float() * lead * float(os.environ.get("SC", 1)))).mean())

    def _own_way(self, instances: Sequence[Instance]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        player, seen = self.context.policy.player, []

        def choose(observation: Observation) -> np.ndarray:
            seen.append(player.logits(observation))
            return seen[-1].argmax(axis=1)

        batch, actions = self.context.arena.play(instances, choose)
        return final_costs(batch), actions, np.stack(seen, axis=1)

    def _pick_detours(self, logits: np.ndarray) -> _Detours:
        """The rows that came nearest to being taken, mostly."""
        best = logits.max(axis=2, keepdims=True)
        behind = np.where(logits > -1e7, logits - best, -np.inf)
        np.put_along_axis(behind, logits.argmax(axis=2)[..., None], -np.inf, axis=2)
        keys = (behind * float(os.environ.get("SH", 1)) + self.rng.gumbel(size=behind.shape)).reshape(len(logits), -1)
        picks = np.argsort(-keys, axis=1)[:, :_DETOURS]
        episodes, places = np.isfinite(np.take_along_axis(keys, picks, axis=1)).nonzero()
        return _Detours(episodes, *np.divmod(picks[episodes, places], logits.shape[2]))

    def _take_detours(self, instances, actions, detours):
        player, forks, step = self.context.policy.player, {}, 0

        def choose(observation: Observation) -> np.ndarray:
            nonlocal step
            chosen = actions[detours.episode, min(step, actions.shape[1] - 1)].clip(0)
            for index in np.flatnonzero(detours.step == step):
                forks[index], chosen[index] = _trim({k: v[index] for k, v in observation.items()}), detours.row[index]
            if len(gone := np.flatnonzero(detours.step < step)):
                chosen[gone] = player.logits(observation, gone).argmax(axis=1)
            step += 1
            return chosen

        batch, taken = self.context.arena.play([instances[i] for i in detours.episode], choose)
        return final_costs(batch), forks, int((taken >= 0).sum())


def _trim(o):
    r, t = int(o["action_mask"].sum()), int(o["token_mask"].sum())
    return {
        k: (
            v[:, :t, :t] if k == "relations" else v[:t] if k.startswith("token") else v if k == "context" else v[:r]
        ).copy()
        for k, v in o.items()
    }


def _padded(items):
    out = {}
    for key in items[0]:
        parts = [np.asarray(i[key]) for i in items]
        out[key] = a = np.zeros((len(parts), *np.max([p.shape for p in parts], axis=0).astype(int)), parts[0].dtype)
        for n, p in enumerate(parts):
            a[(n, *map(slice, p.shape))] = p
    return out
