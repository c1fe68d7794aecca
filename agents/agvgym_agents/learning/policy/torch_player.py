"""Any torch module that scores rows, behind one call. It needs no Stable-Baselines3, which is slow to import."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch
from gymnasium import spaces
from torch import Tensor, nn
from torch.nn.functional import pad

from agvgym.core.kernels.lookahead import FEATURES
from agvgym.environments.batch import Observation
from agvgym.errors import InputError
from agvgym_agents.learning.policy.attention import AttentionNetwork
from agvgym_agents.learning.policy.card import ATTENTION, Card, read_layers
from agvgym_agents.playing.episodes import offered
from agvgym_agents.playing.forward import MASKED
from agvgym_agents.solving.user_code import imported

_TOKENS_AT_ONCE = 3200  # more would leave the processor's cache
_MANY_ROWS = 100
_BY_ROW = "candidates", "action_mask", "links", "details", "shortlist"


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Layers this small gain little from more threads, and lose much when cores are shared."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def network_class(architecture: str) -> type[nn.Module]:
    kind = AttentionNetwork if architecture == ATTENTION else imported(architecture, "the architecture")
    if not (isinstance(kind, type) and issubclass(kind, nn.Module)):
        raise InputError(f"the architecture {architecture!r} is not a subclass of torch.nn.Module")
    return kind


def read_weights(folder: Path, network: nn.Module) -> None:
    layers = read_layers(folder, {name: tuple(layer.shape) for name, layer in network.state_dict().items()})
    network.load_state_dict({name: torch.tensor(layer) for name, layer in layers.items()})


def stored_space(card: Card) -> spaces.Dict:
    """The observation space with the columns that the network was trained on."""
    parts = dict(card.config.space.spaces)
    for key, names in card.columns.items():
        parts[key] = spaces.Box(-1, 1, (*(parts[key].shape or ())[:-1], len(names)))
    return spaces.Dict(list(parts.items()))


def read_torch_player(folder: Path, card: Card) -> "TorchPlayer":
    network = network_class(card.architecture)(space := stored_space(card), card.width, card.depth)
    read_weights(folder, network)
    return TorchPlayer(network.eval(), space, card.positions)


class TorchPlayer:
    """Gives a network its observations with little padding, and keeps it to the shortlist."""

    def __init__(self, network: nn.Module, space: spaces.Dict, positions: Mapping[str, list[int]] = {}) -> None:
        """`positions` are those of the network's columns in an observation, if it was trained on other ones."""
        self.network, self.space = network, space
        self.positions = {key: places for key, places in positions.items() if places != list(range(len(places)))}

    def __call__(self, observation: Mapping[str, Tensor], which: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """The logit of each row, and the value of each observation; or of some of them."""
        observation = self.fitted(observation)
        if isinstance(self.network, AttentionNetwork) and observation["shortlist"].shape[1] > _MANY_ROWS:
            return self._of_shortlist(observation, which)
        return self._in_groups(observation, which)

    def _of_shortlist(self, observation: Mapping[str, Tensor], which: Tensor | None) -> tuple[Tensor, Tensor]:
        """Our network ignores the other rows, which in a large shop are most."""
        listed = observation["shortlist"].int()
        rows = listed.argsort(dim=1, descending=True, stable=True)[:, : max(int(listed.sum(1).max()), 1)]
        kept = {key: observation[key][torch.arange(len(rows))[:, None], rows] for key in _BY_ROW}
        logits, values = self._in_groups({**observation, **kept, "action_mask": kept["shortlist"]}, which)
        masked = logits.new_full((len(logits), listed.shape[1]), MASKED)
        return masked.scatter(1, rows if which is None else rows[which], logits), values

    def _in_groups(self, observation: Mapping[str, Tensor], which: Tensor | None) -> tuple[Tensor, Tensor]:
        sizes = observation.get("token_mask", observation["action_mask"]).sum(1)
        which = torch.arange(len(sizes), device=sizes.device) if which is None else which
        sizes, order = sizes[which].sort(stable=True)
        rows, groups = observation["action_mask"].shape[1], max(int(sizes.sum()) // _TOKENS_AT_ONCE, 1)
        judged = [self.of_padded(_trimmed(observation, group)) for group in which[order].chunk(groups)]
        logits = torch.cat([pad(part, (0, rows - part.shape[1]), value=MASKED) for part, _ in judged])
        back = order.argsort()
        return logits[back], torch.cat([values for _, values in judged])[back]

    def of_padded(self, observation: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        observation = {key: part.long() if key == "links" else part.float() for key, part in observation.items()}
        answer = self.network(observation)
        logits, values = answer if isinstance(answer, tuple) else (answer, answer.new_zeros(answer.shape[0], 1))
        if logits.shape != observation["action_mask"].shape:
            raise InputError(
                f"{type(self.network).__name__} must give a logit for each row, "
                f"of shape {tuple(observation['action_mask'].shape)}, not {tuple(logits.shape)}"
            )
        return torch.where(offered(observation), logits, MASKED), values.reshape(-1, 1)

    def fitted(self, observation: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """The environment's `lookahead` may not be that of training, and it may have gained columns since."""
        if "tokens" in self.space.spaces and "tokens" not in observation:
            raise InputError("this policy reads tokens: make the environment with tokens=True")
        fitted = {key: observation[key] for key in observation if key in self.space.spaces}
        for key in fitted.keys() & {"candidates", "context", "tokens", "details"}:
            width, part = self.space[key].shape[-1], fitted[key]  # type: ignore[index]
            if key in self.positions:
                fitted[key] = pad(part, (0, FEATURES))[..., self.positions[key]]
            elif width != part.shape[-1]:
                fitted[key] = pad(part, (0, width - part.shape[-1]))
        return fitted

    @torch.inference_mode()
    def logits(self, observation: Observation, which: np.ndarray | None = None) -> np.ndarray:
        """For play: the network is asked only where there is a choice."""
        which = np.arange(len(observation["action_mask"])) if which is None else which
        allowed = offered(observation)[which]
        scores = np.where(allowed, np.float32(0), np.float32(MASKED))
        if len(choosing := np.flatnonzero(allowed.sum(axis=1) > 1)):
            device = next(self.network.parameters()).device
            tensors = {key: torch.as_tensor(part, device=device) for key, part in observation.items()}
            with threads(1), _evaluating(self.network):
                scores[choosing] = self(tensors, torch.as_tensor(which[choosing], device=device))[0].cpu().numpy()
        return scores


@contextmanager
def _evaluating(network: nn.Module) -> Iterator[None]:
    """Dropout and batch norm act otherwise in training, which may be under way."""
    if not network.training:
        yield
        return
    network.eval()
    try:
        yield
    finally:
        network.train()


def _used(mask: Tensor) -> int:
    """Up to the last one that is set. A user's mask may have gaps."""
    return int(((mask > 0).any(0) * torch.arange(1, mask.shape[1] + 1, device=mask.device)).max().clamp(min=1))


def _trimmed(observation: Mapping[str, Tensor], group: Tensor) -> dict[str, Tensor]:
    """Some of the observations, without the rows and tokens that none of them uses."""
    rows, tokens = (
        _used(observation[key][group]) if key in observation else 0 for key in ("action_mask", "token_mask")
    )
    tokens += -tokens % 4  # torch compiles a product for each new shape
    kept = dict.fromkeys(_BY_ROW, np.s_[:, :rows]) | dict.fromkeys(["tokens", "token_mask"], np.s_[:, :tokens])
    kept |= {"relations": np.s_[:, :, :tokens, :tokens]}  # type: ignore[dict-item]
    return {key: part[kept.get(key, ...)].index_select(0, group) for key, part in observation.items()}
