"""What a dispatcher that was trained on a plant does otherwise than the rule, in words."""

from collections import Counter
from pathlib import Path

import numpy as np

from agvgym.environments.batch import Observation
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.weights import Weights
from agvgym_agents.learning.policy.card import read_card
from agvgym_agents.learning.policy.players import read_player
from agvgym_agents.learning.trainers.rule_fitting import options_of

_ORDERS, _NAMED = 3000, 3
_DOINGS = {
    "serves": ("takes an order", "take an order", "takes another order or vehicle than the rule"),
    "charges": ("charges", "charge", "sends another vehicle to charge than the rule"),
    "leaves": ("leaves a charger", "leave a charger", ""),
    "parks": ("parks elsewhere", "park elsewhere", "picks another parking place than the rule"),
    "waits": ("waits", "wait", ""),
}


def habits(plant: Plant, folder: Path) -> list[str]:
    card = read_card(folder)
    tuned = options_of(card.config, card.rule) if card.rule else card.base_rule or {}
    usual = Weights()._asdict()
    moved = sorted(
        (key for key in tuned if tuned[key] != usual[key]),
        key=lambda key: -abs(tuned[key] - usual[key]) / max(abs(usual[key]), 0.2),
    )
    changes = ", ".join(f"{key} from {usual[key]:g} to {tuned[key]:.2g}" for key in moved[:_NAMED])
    return ([f"Tuning moved these options of the rule most: {changes}."] if moved else []) + (
        [] if card.rule else _departures(plant, folder)
    )


def _departures(plant: Plant, folder: Path) -> list[str]:
    card, pairs = read_card(folder), Counter[tuple[int, int] | None]()
    player, columns = read_player(folder, card.config), card.config.dynamics.features.candidates
    kinds, favourite = [columns.index(name) for name in _DOINGS], columns.index("favourite")

    def choose(observation: Observation) -> np.ndarray:
        chosen, rows = player.logits(observation).argmax(axis=1), observation["candidates"][0]
        ours, theirs = chosen[0], rows[: observation["action_mask"][0].sum(), favourite].argmax()
        pairs[None if ours == theirs else (rows[ours, kinds].argmax(), rows[theirs, kinds].argmax())] += 1
        return chosen

    card.config.play([card.seeing(plant.meeting(plant.orders[:_ORDERS]))], choose)
    total, words = pairs.total(), list(_DOINGS.values())
    lines = [
        f"In {count / total:.1%} of decisions, the network "
        + (words[pair[0]][2] if pair[0] == pair[1] else f"{words[pair[0]][0]} where the rule would {words[pair[1]][1]}")
        + "."
        for pair, count in pairs.most_common()
        if pair
    ]
    return lines[:_NAMED] or ["The network adds nothing to the rule: it always decides as the rule does."]
