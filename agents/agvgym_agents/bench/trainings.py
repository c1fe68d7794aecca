"""An agent that was trained several times, with different seeds."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from agvgym_agents.solving.options import parse_spec

_SEED = re.compile(r"(?<![A-Za-z])seed[-_=]?\d+")


def each_training(solver: str) -> list[str]:
    """A policy's `path` may be the folder in which `train` put several runs."""
    path = parse_spec(solver)[1].get("path")
    cards = sorted(Path(path).glob("*/card.json")) if path and not Path(path, "card.json").exists() else []
    return [solver.replace(f"path={path}", f"path={card.parent}") for card in cards] or [solver]


def each_model(name: str, agent: Any) -> Mapping[str, Any]:
    """An agent may be a list, with a model for each seed."""
    is_several = isinstance(agent, list | tuple)
    return {f"{name}-seed{number}": each for number, each in enumerate(agent)} if is_several else {name: agent}


def grouped(table: pd.DataFrame) -> pd.DataFrame:
    """Solvers whose names differ only in a seed become one. `training` keeps their own names."""
    return table.assign(training=table["solver"], solver=table["solver"].map(_groups(table["solver"].unique())))


def _groups(solvers: Iterable[str]) -> dict[str, str]:
    stems = {solver: _SEED.sub("seed=*", solver) for solver in solvers}
    return {solver: stem if list(stems.values()).count(stem) > 1 else solver for solver, stem in stems.items()}
