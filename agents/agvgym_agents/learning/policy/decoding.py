"""Solving with a policy: greedily, by samples or by a beam."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from agvgym.core.data.instance import Instance
from agvgym.environments.batch import Observation
from agvgym.errors import refuse_unused
from agvgym.problems import find_problem
from agvgym_agents.learning.policy.card import BUNDLED, locate_policy, read_card
from agvgym_agents.learning.policy.players import read_player
from agvgym_agents.playing.autopilot import play_greedily
from agvgym_agents.playing.beam import beam_search
from agvgym_agents.playing.choosers import TooLargeError, best_playout
from agvgym_agents.playing.detours import Notes, try_detours
from agvgym_agents.playing.episodes import Best, Chooser, Player, refuse_second_try
from agvgym_agents.playing.forward import MASKED, Network
from agvgym_agents.playing.variants import by_player
from agvgym_agents.playing.wrapped import play_wrapped
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding
from agvgym_agents.solving.run import prepare

# A trained policy is too sure of itself to give varied episodes. These were tuned on generated instances.
_TEMPERATURE = 1.5
_SURENESS = 1.5  # gaps between logits count only as their logarithm beyond about this
_DEPARTURES = 2.0  # how often an episode is kept from its favourite row


def solve(
    instance: Instance,
    budget: Budget,
    *,
    path: Path | None = None,
    samples: Count = 1,
    beam: Count = 1,
    lookahead: bool = True,
    architecture: str | None = None,
    wrappers: Any = (),
) -> Finding:
    """One greedy pass, which always runs to its end; then, for as long as there is time, the lookahead, the beam
    and the samples.

    Without `lookahead` it is the network alone: much faster, and mostly worse.
    A user's own `architecture` must be named.
    """
    folder = locate_policy(path or _bundled_for(instance))
    if samples > 1 or beam > 1:
        refuse_second_try(instance)
    if rule := read_card(folder, instance.problem).rule:
        return prepare(instance.problem, rule, {"wrappers": wrappers} if wrappers else {})[0](instance, budget)
    player, best = _prepare(instance, budget, folder, lookahead, architecture)
    if wrappers:
        if samples > 1 or beam > 1:
            refuse_unused(["samples", "beam"], "through wrappers a policy makes one greedy pass")
        return play_wrapped(best, by_player(player), wrappers)
    steps = len(_first_passes(best, player, lookahead, beam))
    if beam > 1:
        beam_search(best, beam, steps, lambda seen: _as_log_probabilities(_softened(player.logits(seen))))
    best.play_more(_exploring(player, budget.seed, steps), samples - 1)
    return best.finding


def _bundled_for(instance: Instance) -> Path:
    if find_problem(instance.problem).live:
        return BUNDLED / instance.problem
    return BUNDLED / f"{_kind_of_cell(instance) if instance.problem == 'cell' else instance.problem}-attention"


def _kind_of_cell(cell: Any) -> str:
    """Networks this small do better with one kind each than with all."""
    if not cell.vehicles:
        return "job-shop"
    return "energy" if cell.battery and (cell.prices.energy or not cell.has_plain_transport) else "cell"


def _prepare(
    instance: Instance, budget: Budget, folder: Path, lookahead: bool, architecture: str | None
) -> tuple[Player, Best]:
    card = read_card(folder, instance.problem)
    config = replace(card.config, lookahead=card.lookahead and lookahead)
    with budget.paused():
        player = read_player(folder, config, architecture)
    return player, Best(config, card.seeing(instance), budget)


def _first_passes(best: Best, player: Player, lookahead: bool, beam: int = 1) -> np.ndarray:
    """Returns the actions of the best. A network of rows has the lookahead among its columns, or does without."""
    if isinstance(player, Network):
        return play_greedily(best, player)
    actions = best.play_once(notes := Notes(player))
    if not lookahead or best.config.lookahead or find_problem(best.instance.problem).live:
        return actions
    ruled = Best(replace(best.config, lookahead=True, tokens=False), best.instance, best.budget)
    with suppress(TooLargeError):
        by_rules = ruled.play_from([], partial(best_playout, ruled.config), 1)[1][0]
    actions = try_detours(best, actions, notes)
    if ruled.objective < best.objective:
        actions = by_rules
    if beam > 1 and ruled.finding.solution:
        ruled.budget = best.budget.part(0.6)  # the rest is for the network's own beam
        beam_search(ruled, beam, len(by_rules))
    if ruled.objective < best.objective:
        best.objective, best.finding = ruled.objective, ruled.finding
    return actions


def _softened(scores: np.ndarray) -> np.ndarray:
    behind = (scores.max(axis=1, keepdims=True) - scores) / _TEMPERATURE
    return np.where(scores > MASKED, -_SURENESS * np.log1p(behind / _SURENESS), MASKED)


def _as_log_probabilities(softened: np.ndarray) -> np.ndarray:
    return softened - np.logaddexp.reduce(softened, axis=1, keepdims=True)


def _exploring(player: Player, seed: int, steps: int) -> Chooser:
    """Sampling that leaves the policy's way a few times in so many steps, however sure the policy is."""
    rng = np.random.default_rng(seed)

    def choose(observation: Observation) -> np.ndarray:
        scores = player.logits(observation)
        others = _softened(scores)
        np.put_along_axis(others, scores.argmax(axis=1, keepdims=True), MASKED / 2, axis=1)
        departs = rng.random((len(scores), 1)) < min(_DEPARTURES / max(steps, 1), 0.3)
        return (np.where(departs, others, scores / _TEMPERATURE) + rng.gumbel(size=scores.shape)).argmax(axis=1)

    return choose
