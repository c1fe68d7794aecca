"""SOAP (Vyas et al. 2024): Adam, in the principal axes of each weight matrix's gradients.

Hand-made features are strongly correlated, and Adam, which scales each weight alone, crawls along such valleys.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM, _MEMORY, _DECAY = 0.95, 0.99, 0.01
_AXES_EVERY = _WARM_UP = 25  # steps
_LONGEST_SIDE = 512  # a larger matrix gets plain Adam: its axes would take too long to find


class Soap(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor], lr: float) -> None:
        super().__init__(parameters, {"lr": lr})

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.grad is not None:
                    state = self.state[weight] = self.state[weight] or _fresh(weight)
                    steps = int(state["step"].add_(1))
                    rate = group["lr"] * min(steps / _WARM_UP, 1)
                    weight.mul_(1 - rate * _DECAY).sub_(_direction(state, weight.grad, steps), alpha=rate)


def _fresh(weight: Tensor) -> dict[str, Tensor]:
    state = {"step": torch.zeros(()), "mean": torch.zeros_like(weight), "square": torch.zeros_like(weight)}
    if weight.ndim == 2 and max(weight.shape) <= _LONGEST_SIDE:
        state |= {side: weight.new_zeros(size, size) for side, size in zip(("left", "right"), weight.shape)}
    return state


def _direction(state: dict[str, Tensor], gradient: Tensor, steps: int) -> Tensor:
    mean = state["mean"].lerp_(gradient, 1 - _MOMENTUM) / (1 - _MOMENTUM**steps)
    if "left" not in state:
        return _scaled(mean, gradient, state["square"], steps)
    for side, spread in ("left", gradient @ gradient.T), ("right", gradient.T @ gradient):
        state[side].lerp_(spread, 1 - _MEMORY)
        if steps % _AXES_EVERY == 1:
            state[f"{side}_axes"] = torch.linalg.eigh(state[side].double())[1].to(gradient).contiguous()
    left, right = state["left_axes"], state["right_axes"]
    return left @ _scaled(left.T @ mean @ right, left.T @ gradient @ right, state["square"], steps) @ right.T


def _scaled(mean: Tensor, gradient: Tensor, square: Tensor, steps: int) -> Tensor:
    """It is clipped, since the squares lag behind when the axes have just turned."""
    square.lerp_(gradient * gradient, 1 - _MEMORY)
    return (mean / ((square / (1 - _MEMORY**steps)).sqrt_() + 1e-8)).clamp_(-1, 1)
