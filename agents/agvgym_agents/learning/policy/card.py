"""A policy's folder, read without torch: safetensors weights and a JSON card. Neither holds any code."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from pydantic import BaseModel, ConfigDict, ValidationError
from safetensors import SafetensorError

from agvgym import migrations
from agvgym.core.data.instance import Instance
from agvgym.errors import InputError, explain
from agvgym.files import PathLike, read_json, write_json
from agvgym.problems import PROBLEMS
from agvgym_agents.learning.policy.verdict import Verdict
from agvgym_agents.playing.episodes import EnvConfig

BUNDLED = Path(__file__).parents[2] / "pretrained"
WEIGHTS, CARD = "policy.safetensors", "card.json"
ROWS, ATTENTION = "rows", "attention"  # any other architecture is a user's own, as module:Class
_FORMAT = 3


class Card(BaseModel):
    """What a policy is for and how it was made. Keys beyond these are for people to read."""

    model_config = ConfigDict(extra="allow")

    format: int = _FORMAT
    environment: str
    columns: dict[str, list[str]]  # the features that the network reads, by the key of the observation
    lookahead: bool = False
    architecture: str = ROWS
    width: int
    depth: int
    rule: str | None = None  # a rule with fitted options, as a solver's name. There are then no weights
    base_rule: dict[str, float] | None = None  # the key `rule` of the plants that a network plays
    verdict: Verdict | None = None  # once its run has ended

    @property
    def config(self) -> EnvConfig:
        return EnvConfig(self.environment, self.lookahead, tokens="tokens" in self.columns)

    @property
    def positions(self) -> dict[str, list[int]]:
        """Where each of its columns is in today's observation."""
        present = self.config.columns
        return {key: [present[key].index(name) for name in names] for key, names in self.columns.items()}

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
        card = Card.model_validate(
            migrations.card(data) if isinstance(data := read_json(folder / CARD), dict) else data
        )
    except ValidationError as error:
        raise InputError(f"{folder / CARD}: {explain(error)[0]}") from None
    if card.format > _FORMAT:
        raise InputError(f"{folder}: the policy was saved by a newer agvgym, in format {card.format}")
    fitting = [env_id for name, each in PROBLEMS.items() if problem in (None, name) for env_id in each.env_ids]
    if card.environment not in fitting:
        raise InputError(f"{folder}: the policy is for {card.environment}, not {' or '.join(fitting)}")
    for key, names in card.columns.items():
        if gone := set(names) - set(card.config.columns.get(key, ())):
            raise InputError(f"{folder}: the policy reads the feature {min(gone)!r}, which this agvgym does not have")
    return card


def write_card(folder: PathLike, config: EnvConfig, **story: Any) -> None:
    card = Card.model_validate(
        {"environment": config.env_id, "lookahead": config.lookahead, "columns": config.columns, **story}
    )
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


def check_architecture(folder: Path, card: Card, named: str | None) -> None:
    """A card may come from anyone, so the module that it names is imported only if the caller names it too."""
    if named not in (None, card.architecture):
        raise InputError(f"{folder}: the policy's architecture is {card.architecture!r}, not {named!r}")
    if named is None and card.architecture not in (ROWS, ATTENTION):
        raise InputError(
            f"{folder}: the policy needs the code of {card.architecture!r:.100}. If you trust that module, "
            "name it as the option `architecture`"
        )


def read_row_layers(folder: Path, card: Card) -> dict[str, np.ndarray]:
    """Those of a network of rows, for today's columns."""
    return with_present_columns(read_layers(folder, _row_shapes(card)), card)


def with_present_columns(layers: Mapping[str, np.ndarray], card: Card) -> dict[str, np.ndarray]:
    """A feature that has been added since the network was trained gets the weight 0."""
    moved = {}
    for key, name in ("candidates", "read_row.weight"), ("context", "read_context.weight"):
        moved[name] = np.zeros((len(layers[name]), len(card.config.columns[key])), np.float32)
        moved[name][:, card.positions[key]] = layers[name]
    return {**layers, **moved}


def _row_shapes(card: Card) -> dict[str, tuple[int, ...]]:
    width = card.width
    linear = {"read_row": (width, len(card.columns["candidates"])), "encode": (width, width), "score": (1, width)}
    linear |= {
        "read_context": (width, len(card.columns["context"])),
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
