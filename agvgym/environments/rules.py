"""A problem's dispatching rules, as environments use them: by name, and on a batch of simulations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agvgym.core.kernels.cores import share
from agvgym.core.kernels.records import NONE, record
from agvgym.core.kernels.rules import KEY_PARTS
from agvgym.core.kernels.tuples import Simulation, with_spares
from agvgym.errors import InputError, refuse_unknown
from agvgym.files import PathLike, read_json

RuleName = str | PathLike | Mapping[str, float]


class Rule(NamedTuple):
    name: str
    options: tuple[tuple[str, float], ...] = ()

    def __str__(self) -> str:
        return f"{self.name}:{','.join(f'{key}={value!r}' for key, value in self.options)}".removesuffix(":")


@dataclass(frozen=True)
class Rules:
    names: tuple[str, ...]  # by their numbers in compiled code
    default: str  # the one that `rule` stands for
    rank: Callable[..., None]  # `rank_each`, compiled for the problem
    play_out: Callable[..., None]  # `play_out_each`, likewise
    changing: tuple[str, ...]  # the arrays of a simulation that playing on alters, beside `episode`
    options: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # by rule, with their defaults
    # Some rules also decide which rows are listed. (batch, which, rules) lists them as those rules would.
    adopt: Callable[..., None] | None = None

    def named(self, given: RuleName) -> Rule:
        """From `name`, `name:key=value,...`, the options of the default rule, or the folder of a tuned rule."""
        if isinstance(given, Mapping):
            return self._checked("rule", given)
        name, _, options = str(given).partition(":")
        if name not in ("rule", *self.names) and (card := Path(given, "card.json")).is_file():
            stored = read_json(card)
            for key in "rule", "tuned_rule", "base_rule":
                if isinstance(stored, dict) and stored.get(key):
                    return self.named(stored[key])
            raise InputError(f"{given}: the folder holds no tuned rule")
        return self._checked(name, dict(pair.partition("=")[::2] for pair in filter(None, options.split(","))))

    def _checked(self, name: str, options: Mapping[str, Any]) -> Rule:
        refuse_unknown("rule", [name], ["rule", *self.names])
        name = self.default if name == "rule" else name
        refuse_unknown(f"option of {name}", options, self.options.get(name, ()))
        try:
            numbers = {key: float(value) for key, value in options.items()}
        except (TypeError, ValueError) as error:
            raise InputError(f"the options of {name} must be numbers: {error}") from None
        if not all(map(isfinite, numbers.values())):
            raise InputError(f"the options of {name} must be finite")
        return Rule(name, tuple(numbers.items()))

    @cached_property
    def _defaults(self) -> np.ndarray:
        values = {key: value for options in self.options.values() for key, value in options.items()}
        return np.array([(0, False, *values.values())], record(number=int, adopts=bool, **dict.fromkeys(values, float)))

    def records(self, rule: Rule, batch: Simulation) -> np.ndarray:
        """The rule as kernels take it, once for each simulation."""
        records = self._defaults.repeat(len(batch.episode))
        records["number"] = self.names.index(rule.name)
        for key, value in (self.preset(batch) | dict(rule.options)).items():
            records[key] = value
        return records

    def preset(self, batch: Simulation) -> dict[str, Any]:
        """The options that the instances themselves state."""
        return {}

    def stated_in(self, instance: Any, rule: Rule) -> Any:
        """The instance with the rule's options, where its features depend on them."""
        return instance

    def for_playouts(self, batch: Simulation) -> tuple[Simulation, Simulation]:
        """The batch, and spare arrays for one simulation."""
        return batch, with_spares(batch, ("episode", *self.changing))

    def ranked(self, batch: Simulation, which: np.ndarray, rule: Rule, allowed: np.ndarray, places: int) -> np.ndarray:
        """Simulations × `places`: the allowed rows that the rule likes best, in order, and then NONE."""
        ranked = np.full((len(batch.episode), places), NONE)
        self.rank(*self.for_playouts(batch), which, self.records(rule, batch), _keys(batch), allowed, ranked)
        return ranked

    def costs(
        self, batch: Simulation, which: np.ndarray, rule: Rule, actions: np.ndarray, adopts: bool, threads: int
    ) -> np.ndarray:
        """What each simulation in `which` costs if it takes its action and the rule plays on.

        If the rule `adopts` the simulation, it also lists the rows from then on.
        """
        costs, records = np.zeros(len(batch.episode)), self.records(rule, batch)
        records["adopts"] = adopts

        def play(some: np.ndarray) -> None:
            self.play_out(*self.for_playouts(batch), some, records, _keys(batch), actions, costs)

        share(play, which, min(threads, len(which) // 4))
        return costs


def _keys(batch: Simulation) -> np.ndarray:
    """With room for the rows of a simulation, and for those of its spare copy."""
    return np.empty((2 * batch.rows.shape[1], KEY_PARTS))
