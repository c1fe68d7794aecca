"""A stored network in its form for play."""

from pathlib import Path

from agvgym_agents.learning.policy.card import ROWS, check_architecture, read_network_card, read_row_layers
from agvgym_agents.playing.episodes import EnvConfig, Player
from agvgym_agents.playing.forward import Network


def read_player(folder: Path, config: EnvConfig, architecture: str | None = None) -> Player:
    """The environment's lookahead need not be that of its training."""
    card = read_network_card(folder)
    check_architecture(folder, card, architecture)
    if card.architecture == ROWS:
        return Network.of(read_row_layers(folder, card), len(config.columns["candidates"]))
    from agvgym_agents.learning.policy.torch_player import read_torch_player  # it brings torch

    return read_torch_player(folder, card)
