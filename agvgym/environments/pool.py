"""Several instances in place of one. Each reset draws one of them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from agvgym.core.data.instance import Instance
from agvgym.errors import InputError
from agvgym.formats.loading import Source, instance_files, load_all

Sources = Source | Sequence[Source]


def listed(given: Sources | None) -> list[Source]:
    """The instances of a list or a folder. It is empty for a single instance."""
    if isinstance(given, str | os.PathLike) and Path(given).is_dir():
        return [instance for file in instance_files(Path(given)) for instance in load_all(file, {})]
    if isinstance(given, list | tuple):
        if not given:
            raise InputError("the list of instances is empty")
        return [source for each in given for source in listed(each) or [each]]
    return []


@dataclass
class Pool:
    """Draws from instances, or from generators of scenarios."""

    members: Sequence[Any]
    max_rows: int

    @staticmethod
    def of(members: Sequence[Any], max_rows: Callable[[Any], int]) -> "Pool":
        return Pool(members, max(max_rows(each) if isinstance(each, Instance) else each.max_rows for each in members))

    def __call__(self, rng: np.random.Generator) -> Instance:
        member = self.members[int(rng.integers(len(self.members)))]
        return member if isinstance(member, Instance) else member(rng)
