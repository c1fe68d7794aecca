"""What the experiment scripts share: instances to measure on, and writing a results page."""

import math
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import agvgym
from agvgym.core.data.instance import Instance
from agvgym.core.pictures.drawing import save_picture
from agvgym.files import read_json, write_atomically, write_json
from agvgym_agents import solve
from agvgym_agents.bench.table import half_width

RESULTS = Path(__file__).parent / "results"


class Page:
    """The page of the script that is running, under results/."""

    def __init__(self, title: str, cores: str = "one core") -> None:
        self.name = Path(sys.argv[0]).stem
        self.parts = [f"# {title}", f"Written by `python experiments/{self.name}.py`, on {cores} of {_processor()}."]

    def text(self, *paragraphs: str) -> None:
        self.parts += paragraphs
        write_atomically(RESULTS / f"{self.name}.md", "\n\n".join(self.parts) + "\n")

    def table(self, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self.text("\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines))

    def picture(self, figure: Figure, name: str, description: str) -> None:
        save_picture(figure, RESULTS / f"{self.name}-{name}.png")
        self.text(f"![{description}]({self.name}-{name}.png)")


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    return f"{round(value, 2) + 0:.10g}" if isinstance(value, float) else str(value)


def _processor() -> str:
    facts = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
    return next((f"an {line.partition(':')[2].strip()}" for line in facts if line.startswith("model name")), "a CPU")


def benchmarks() -> Path:
    """The folder of the public sets, which docs/benchmarks.md describes."""
    if "AGVGYM_BENCHMARKS" not in os.environ:
        sys.exit("set AGVGYM_BENCHMARKS to the folder of the public benchmark sets")
    return Path(os.environ["AGVGYM_BENCHMARKS"])


def generated(problem: str, count: int, seconds: float, name: str = "", first_seed: int = 0, **settings: Any) -> Path:
    """A folder of generated instances, with references from that many seconds of `search`. It is made once."""
    folder = Path("runs/generated", name or problem)
    if not (folder / "reference.csv").exists():
        lines = ["instance,lower,upper"]
        for seed in range(first_seed, first_seed + count):
            instance = agvgym.generate(problem, seed, **settings)
            if objective := solve(instance, "search", time_limit=seconds).objective:
                agvgym.save(instance, folder / f"{seed}.json")
                lines.append(f"{seed},,{objective}")
        write_atomically(folder / "reference.csv", "\n".join(lines) + "\n")
    return folder


def kept(file: Path, compute: Callable[[], Any]) -> Any:
    """A long run's result, which is worked out once."""
    if not file.exists():
        write_json(file, compute())
    return read_json(file)


def over_seeds(gaps: np.ndarray) -> str:
    """The mean of seeds × cases, with a 95% interval that includes the spread between the seeds."""
    by_cases, by_seeds = half_width(gaps.mean(axis=0)), half_width(gaps.mean(axis=1)) if len(gaps) > 1 else 0
    return f"{gaps.mean():+.1f} ± {math.hypot(by_cases, by_seeds):.1f}"


def by_seed(gaps: np.ndarray) -> str:
    return ", ".join(f"{gap:+.1f}" for gap in gaps.mean(axis=1))


def above(value: float, reference: float) -> float:
    return 100 * (value / reference - 1)


def running_cell() -> Instance:
    """The cell of the experiments on live dispatch."""
    return agvgym.load(
        agvgym.generate(
            "cell",
            2026,
            jobs=12,
            machines=8,
            operations=(2, 4),
            choices=2,
            vehicles=3,
            travel_ratio=0.15,
            transport=1,
            unload=1,
            battery=1,
            due_dates=0,
        ),
        battery={"piles": 1, "charge_rate": 6},
    )
