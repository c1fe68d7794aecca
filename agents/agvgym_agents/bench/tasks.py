"""One run of a benchmark, and the file that keeps its result."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from agvgym.errors import InputError
from agvgym.files import read_json, safe_name
from agvgym_agents.bench.entries import Entry
from agvgym_agents.solving.options import parse_spec
from agvgym_agents.solving.result import Result
from agvgym_agents.solving.run import run_solver
from agvgym_agents.solving.workers import unpack_folder

Outcome = dict[str, Any]  # `Result.to_dict()` with the seed; or the status "error" and a note


@dataclass(frozen=True)
class Task:
    entry: Entry
    solver: str
    seed: int
    time_limit: float | None
    agent: Any = None  # a user's own, under the name `solver`
    wrappers: Any = ()  # of that agent
    luggage: dict[str, bytes] = field(default_factory=dict)  # the files of its policy

    @cached_property
    def file_name(self) -> str:
        """Changes with anything that changes the result, so that a stale one is never taken for it."""
        digest = hashlib.sha256(
            json.dumps([self.entry.instance.to_dict(), self.solver, self.time_limit, self.entry.name]).encode()
        )
        digest.update(self._policy_files().get("policy.safetensors", b""))
        words = safe_name(f"{self.entry.name[-38:]}--{self.solver[:20]}")
        return f"{words}--seed{self.seed}--{digest.hexdigest()[:10]}.json"

    def recall(self, folder: Path) -> Outcome | None:
        """The result of an earlier run, unless that one failed, or was of code that may have changed."""
        if self.agent or "agent" in self._options:
            return None
        with suppress(InputError):
            outcome = read_json(folder / self.file_name)
            if isinstance(outcome, dict) and outcome.get("status", "error") != "error":
                return outcome
        return None

    @property
    def cores(self) -> int:
        threads = self._options.get("threads", "1")
        return int(threads) if threads.isdigit() else 1

    @property
    def _options(self) -> dict[str, str]:
        return {} if self.agent else parse_spec(self.solver)[1]

    def _policy_files(self) -> dict[str, bytes]:
        with suppress(KeyError, OSError):
            return {
                name: Path(self._options["path"], name).read_bytes() for name in ("card.json", "policy.safetensors")
            }
        return {}

    def with_luggage(self) -> "Task":
        """The same task, for a worker that cannot read this disk."""
        return replace(self, luggage=self._policy_files())

    def failure(self, error: Exception) -> Outcome:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return {"solver": self.solver, "status": "error", "note": cause, "seed": self.seed}


def result_of(task: Task) -> Result:
    with TemporaryDirectory() as scratch:
        unpack_folder(task.luggage, Path(scratch))
        solver, options = parse_spec(task.solver) if task.luggage else (task.agent or task.solver, {})
        options |= {"path": scratch} if task.luggage else {"wrappers": task.wrappers} if task.wrappers else {}
        return run_solver(task.entry.instance, solver, time_limit=task.time_limit, seed=task.seed, **options)


def perform_task(task: Task) -> Outcome:
    try:
        return result_of(task).to_dict() | {"solver": task.solver, "seed": task.seed}
    except Exception as error:
        return task.failure(error)
