"""A lookahead that the network leads: where it was least sure, take its second choice, and let it play on."""

import numpy as np

from agvgym.environments.batch import Observation
from agvgym_agents.playing.episodes import Best, Player
from agvgym_agents.playing.forward import MASKED

_AT_ONCE, _MOST_STRETCHES = 8, 8
_SHORTEST_STRETCH = 20  # steps, so that a small instance has its answer at once
_MOST_EFFORT = 4e6  # tokens that the network reads in all, about 20 s


class Notes:
    """A greedy chooser that notes, for each step and episode, its second choice and how far behind that was."""

    def __init__(self, player: Player, lead: np.ndarray | None = None, forks: np.ndarray | None = None) -> None:
        """Each episode follows its row of `lead` up to its fork, and that step too."""
        self.player, self.lead, self.forks = player, lead, forks
        self.seconds: list[np.ndarray] = []
        self.margins: list[np.ndarray] = []
        self.effort = 0

    def __call__(self, observation: Observation) -> np.ndarray:
        step, scores = len(self.margins), np.full(observation["action_mask"].shape, MASKED, np.float32)
        free = np.arange(len(scores)) if self.forks is None else np.flatnonzero(self.forks < step)
        scores[free] = self.player.logits(observation, free)
        chosen, everyone = scores.argmax(axis=1), np.arange(len(scores))
        tops, scores[everyone, chosen] = scores[everyone, chosen], MASKED
        self.seconds.append(scores.argmax(axis=1))
        self.margins.append(np.where(scores.max(axis=1) > MASKED, tops - scores.max(axis=1), np.inf))
        sizes = observation.get("token_mask", observation["action_mask"]).sum(axis=1)
        self.effort += int(sizes[self.margins[-1] < np.inf].sum())
        if self.lead is not None and self.forks is not None and step < self.lead.shape[1]:
            return np.where(self.forks < step, chosen, self.lead[:, step])
        return chosen


def try_detours(best: Best, actions: np.ndarray, notes: Notes) -> np.ndarray:
    """Go through the episode in stretches, with a few detours in each, and keep any that ends better.

    `notes` are those of the greedy episode. The work depends on the instance alone, so a result repeats.
    Returns the actions of the best episode.
    """
    affordable = int(2 * _MOST_EFFORT / (_AT_ONCE * notes.effort + 1))  # a detour is half an episode on average
    stretches = min(affordable, _MOST_STRETCHES, 1 + len(actions) // _SHORTEST_STRETCH)
    seconds, margins = (np.array(each)[:, 0] for each in (notes.seconds, notes.margins))
    for stretch in range(stretches):
        first, end = (len(actions) * number // (stretches + 1) for number in (stretch, stretch + 1))
        forks = np.argsort(margins[first:end], kind="stable")[:_AT_ONCE]
        if not len(forks := forks[margins[first + forks] < np.inf]) or not best.budget.left:
            continue
        lead = np.tile(actions[first:end], (len(forks), 1))
        lead[np.arange(len(forks)), forks] = seconds[first + forks]
        before, trying = best.objective, Notes(notes.player, lead, forks)
        costs, taken = best.play_from(actions[:first], trying, len(forks))
        if costs[winner := costs.argmin()] < before:
            actions = np.concatenate([actions[:first], taken[winner][taken[winner] >= 0]])
            seconds = np.concatenate([seconds[:first], np.array(trying.seconds)[:, winner]])
            margins = np.concatenate([margins[:first], np.array(trying.margins)[:, winner]])
    return actions
