"""The frozen test sets. `experiments/suite_references.py` made them."""

import json
import lzma
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from agvgym import migrations
from agvgym.core.data.instance import Instance, Solution
from agvgym.errors import validated
from agvgym.problems import PROBLEMS
from agvgym.tasks import Task


@dataclass(frozen=True)
class Case:
    instance: Instance
    by_rule: float  # the objective that scores 0
    reference: float  # the one that scores 1
    is_optimal: bool
    found_by: str
    solution: Solution  # that has the reference

    @property
    def name(self) -> str:
        return str(self.instance.name)


def file_of(task: Task) -> Path:
    return Path(__file__).parent / "test_sets" / f"{task.name}-v{task.version}.json.xz"


def cases_of(task: Task) -> list[Case]:
    return _read(file_of(task), task.problem)


@cache
def _read(file: Path, problem: str) -> list[Case]:
    stored: list[dict[str, Any]] = json.loads(lzma.decompress(file.read_bytes()))
    kind = PROBLEMS[problem].instance
    return [Case(**case | {"instance": validated(kind, migrations.instance(case["instance"]))}) for case in stored]
