"""A policy as an ONNX model, for a fleet manager that has no Python."""

import io
import json
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any, cast

import torch
from torch import Tensor, nn

from agvgym.environments.observation import blank_observation
from agvgym.errors import InputError
from agvgym.files import PathLike, check_writable, write_atomically
from agvgym_agents.learning.policy.card import Card, locate_policy, read_card
from agvgym_agents.learning.policy.row_policy import RowPolicy
from agvgym_agents.learning.policy.scoring_policy import ScoringPolicy
from agvgym_agents.learning.policy.storage import load_policy
from agvgym_agents.learning.policy.torch_player import TorchPlayer

_AXES = {  # after the batch
    "context": (),
    "tokens": ("tokens",),
    "token_mask": ("tokens",),
    "relations": (None, "tokens", "tokens"),
    "action": (),
}


class _Chooser(nn.Module):
    def __init__(self, policy: ScoringPolicy, keys: list[str]) -> None:
        super().__init__()
        self.network, self.keys = policy.network, keys
        self.player = None if isinstance(policy, RowPolicy) else cast(TorchPlayer, policy.player)

    def forward(self, *parts: Tensor) -> tuple[Tensor, Tensor]:
        if self.player:
            logits = self.player.of_padded(self.player.fitted(dict(zip(self.keys, parts))))[0]
        else:
            logits = self.network.score_padded(*parts[:2], parts[2].float() > 0)  # type: ignore[operator]
        return logits.argmax(dim=1), logits


def export_policy(source: PathLike, output: Path, architecture: str | None = None) -> None:
    """It takes a batch of observations by their keys, with any number of rows, and gives `action` and `logits`."""
    if output.suffix.lower() != ".onnx":
        raise InputError(f"{output}: a policy is exported as .onnx")
    if find_spec("onnx") is None:
        raise InputError('exporting needs the extra `onnx`: pip install ".[onnx]"')
    import onnx

    check_writable(output)
    policy, card, traced = load_policy(source, architecture), read_card(locate_policy(source)), io.BytesIO()
    config = card.config
    blank = blank_observation(config.dynamics, config.dynamics.columns(card.lookahead), 3, 5 * config.tokens, 2)
    example = {key: torch.ones_like(torch.as_tensor(array)) for key, array in blank.items()}
    axes = {
        key: {number: name for number, name in enumerate(("batch", *_AXES.get(key, ("rows",)))) if name}
        for key in (*example, "action", "logits")
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the tracer fixes the number of columns, as it should
        torch.onnx.export(
            _Chooser(policy, list(example)),
            tuple(example.values()),
            traced,  # type: ignore[arg-type]
            input_names=list(example),
            output_names=["action", "logits"],
            dynamic_axes=axes,
            dynamo=False,
        )
    model = onnx.load_from_string(traced.getvalue())
    for key in blank.keys() - {each.name for each in model.graph.input}:  # the tracer drops what the network ignores
        shape = [axes[key].get(number, size) for number, size in enumerate(blank[key].shape)]
        kind = onnx.helper.np_dtype_to_tensor_dtype(blank[key].dtype)
        model.graph.input.append(onnx.helper.make_tensor_value_info(key, kind, shape))
    options = f"lookahead={card.lookahead}, tokens={config.tokens}"
    model.doc_string = f'Observations from gymnasium.make("agvgym:{config.env_id}", {options})'
    onnx.helper.set_model_props(model, _facts(card))
    write_atomically(output, model.SerializeToString())


def _facts(card: Card) -> dict[str, str]:
    """What a program must know to feed the model."""
    config = card.config
    facts: dict[str, Any] = {"lookahead": card.lookahead, **config.columns}
    if config.tokens and config.dynamics.tokeniser:
        facts["relations"] = config.dynamics.tokeniser.layout.RELATIONS
    return {"environment": card.environment} | {key: json.dumps(value) for key, value in facts.items()}
