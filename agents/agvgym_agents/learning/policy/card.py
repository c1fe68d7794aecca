"""A policy's folder, read without torch: safetensors weights and a JSON card. Neither holds any code."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from pydantic import BaseModel, ConfigDict, ValidationError
from safetensors import SafetensorError

from agvgym.core.data.instance import Instance
from agvgym.errors import InputError, explain
from agvgym.files import PathLike, read_json, write_json
from agvgym.problems import PROBLEMS
from agvgym_agents.learning.run.verdict import Verdict
from agvgym_agents.playing.arena import Arena, Player
from agvgym_agents.playing.forward import Network

BUNDLED = Path(__file__).parents[2] / "pretrained"
WEIGHTS, CARD = "policy.safetensors", "card.json"
ROWS, ATTENTION = "rows", "attention"  # any other architecture is a user's own, as module:Class
_FORMAT = 2  # a network of rows is still written in format 1, which has no architecture


class Card(BaseModel):
    """What a policy is for and how it was made. Keys beyond these are for people to read."""

    model_config = ConfigDict(extra="allow")

    format: int = 1
    environment: str
    observation_version: int
    tokens_version: int | None = None
    lookahead: bool = False
    architecture: str = ROWS
    width: int
    depth: int
    rule: str | None = None  # a rule with fitted options, as a solver's name. There are then no weights
    base_rule: dict[str, float] | None = None  # the key `rule` of the plants that a network plays
    verdict: Verdict | None = None  # once its run has ended

    @property
    def arena(self) -> Arena:
        return Arena(self.environment, self.lookahead, tokens=self.tokens_version is not None)

    def seeing(self, instance: Instance) -> Instance:
        """The instance, with the features that the network learned on."""
        return on_rule(instance, self.base_rule)


def on_rule(instance: Instance, options: dict[str, float] | None) -> Instance:
    return instance.model_copy(update={"rule": options}) if options else instance


def locate_policy(source: PathLike) -> Path:
    for folder in Path(source), BUNDLED / str(source):
        if (folder / CARD).is_file():
            return folder
    raise InputError(f"{source}: no policy there: expected a folder with {CARD} and {WEIGHTS}")


def read_card(folder: Path, problem: str | None = None) -> Card:
    """A policy's card, if the policy can run here, and on `problem` where that is given."""
    try:
        card = Card.model_validate(read_json(folder / CARD))
    except ValidationError as error:
        raise InputError(f"{folder / CARD}: {explain(error)[0]}") from None
    if card.format > _FORMAT:
        raise InputError(f"{folder}: the policy was saved by a newer agvgym, in format {card.format}")
    fitting = [env_id for name, each in PROBLEMS.items() if problem in (None, name) for env_id in each.env_ids]
    if card.environment not in fitting:
        raise InputError(f"{folder}: the policy is for {card.environment}, not {' or '.join(fitting)}")
    for key, current in _versions(card.arena).items():
        if getattr(card, key) != current:
            raise InputError(
                f"{folder}: the policy was trained on version {getattr(card, key)} of the {key.partition('_')[0]} of "
                f"{card.environment}, which is now version {current}; train it again"
            )
    return card


def _versions(arena: Arena) -> dict[str, Any]:
    tokeniser = arena.dynamics.tokeniser
    tokens = tokeniser.layout.VERSION if arena.tokens and tokeniser else None
    return {"observation_version": arena.dynamics.features.version, "tokens_version": tokens}


def write_card(folder: PathLike, arena: Arena, **story: Any) -> None:
    card = Card(environment=arena.env_id, lookahead=arena.lookahead, **_versions(arena), **story)
    card.format = 1 if card.architecture == ROWS and not card.base_rule else _FORMAT
    write_json(Path(folder, CARD), card.model_dump(exclude_none=True))


def read_layers(folder: Path, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, np.ndarray]:
    """They are checked against the shapes, as compiled code would read past the end of weights that are too few."""
    try:
        layers = safetensors.numpy.load((folder / WEIGHTS).read_bytes())
        for name in sorted(shapes.keys() | layers.keys()):
            if name not in layers or layers[name].shape != shapes.get(name) or not np.isfinite(layers[name]).all():
                raise ValueError(f"see {name}")
    except (OSError, SafetensorError, ValueError, KeyError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{folder / WEIGHTS}: the weights are damaged, or not this card's: {cause}") from None
    return layers


def read_network_card(folder: Path, problem: str | None = None) -> Card:
    card = read_card(folder, problem)
    if card.rule:
        raise InputError(f"{folder}: it holds a fitted rule, not a network")
    return card


def read_player(folder: Path, arena: Arena) -> Player:
    """The network, for play in an arena whose lookahead may not be that of its training."""
    card = read_network_card(folder)
    if card.architecture == ROWS:
        return Network.of(read_layers(folder, _row_shapes(card)), len(arena.dynamics.columns(arena.lookahead)))
    from agvgym_agents.learning.policy.judge import read_judge  # it brings torch

    return read_judge(folder, card)


def _row_shapes(card: Card) -> dict[str, tuple[int, ...]]:
    dynamics, width = card.arena.dynamics, card.width
    linear = {"read_row": (width, len(dynamics.columns(card.lookahead))), "encode": (width, width), "score": (1, width)}
    linear |= {
        "read_context": (width, len(dynamics.features.context)),
        "value.0": (width, 3 * width),
        "value.2": (1, width),
    }
    shapes: dict[str, tuple[int, ...]] = {}
    for number in range(card.depth):
        linear |= {f"rounds.{number}.attend": (1, width), f"rounds.{number}.from_row": (width, width)}
        shapes[f"rounds.{number}.from_summary.weight"] = width, 2 * width
    for name, shape in linear.items():
        shapes |= {f"{name}.weight": shape, f"{name}.bias": shape[:1]}
    return shapes
