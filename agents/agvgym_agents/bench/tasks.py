"""One run of a solver on an instance, here or on a worker."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from agvgym.errors import InputError
from agvgym.files import safe_name
from agvgym_agents.bench.entries import Entry
from agvgym_agents.solving.cluster import local_copy
from agvgym_agents.solving.options import parse_spec
from agvgym_agents.solving.result import Result
from agvgym_agents.solving.run import run_solver
from agvgym_agents.solving.user_code import imported

Outcome = dict[str, Any]  # `Result.to_dict()` with the seed; or the status "error" and a note
_FILE_OPTIONS = "path", "start", "rule"
_CODE_OPTIONS = "agent", "wrappers", "architecture"


@dataclass(frozen=True)
class Task:
    entry: Entry
    solver: str
    seed: int
    time_limit: float | None
    agent: Any = None  # a user's own, under the name `solver`
    extras: Mapping[str, Any] = field(default_factory=dict)  # options that are no text, such as wrappers

    @property
    def options(self) -> dict[str, str]:
        return {} if self.agent else parse_spec(self.solver)[1]

    @property
    def cores(self) -> int:
        threads = self.options.get("threads", "1")
        return int(threads) if threads.isdigit() else 1

    @property
    def files(self) -> dict[str, Path]:
        """What the solver reads, by option. The name of a bundled policy is no file."""
        paths = {key: Path(value) for key, value in self.options.items() if key in _FILE_OPTIONS}
        return {key: path for key, path in paths.items() if local_copy(path).exists()}

    @property
    def runs_user_code(self) -> bool:
        return bool(self.agent or self.extras or self.options.keys() & _CODE_OPTIONS)

    def import_user_code(self) -> None:
        """So that a wrong name is refused at once, and a cluster is sent the modules."""
        for key in self.options.keys() & _CODE_OPTIONS:
            for name in self.options[key].split(","):
                imported(name, f"the {key.removesuffix('s')}")

    def file_name(self, variant: object = None) -> str:
        """`variant` is anything else that decides the result, with a `repr` that tells all of it."""
        digest = hashlib.sha256(f"{self._digest}{variant!r}".encode()).hexdigest()
        return f"{safe_name(f'{self.entry.name[-38:]}--{self.solver[:20]}')}--seed{self.seed}--{digest[:12]}.json"

    @cached_property
    def _digest(self) -> str:
        inputs = [version("agvgym"), self.entry.name, self.entry.instance.to_dict(), self.solver, self.time_limit]
        digest = hashlib.sha256(json.dumps(inputs, default=str).encode())
        for file in self._files_read():
            digest.update(file.name.encode() + file.read_bytes())
        return digest.hexdigest()

    def _files_read(self) -> Iterator[Path]:
        for path in self.files.values():
            yield from filter(Path.is_file, sorted(path.iterdir()) if path.is_dir() else [path])

    def failure(self, error: Exception) -> Outcome:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return {"solver": self.solver, "status": "error", "note": cause, "seed": self.seed}


def result_of(task: Task) -> Result:
    solver = task.agent or parse_spec(task.solver)[0]
    options: dict[str, Any] = task.options | {key: local_copy(path) for key, path in task.files.items()}
    options |= task.extras
    return run_solver(task.entry.instance, solver, time_limit=task.time_limit, seed=task.seed, **options)


def perform_task(task: Task) -> Outcome:
    try:
        return result_of(task).to_dict() | {"solver": task.solver, "seed": task.seed}
    except Exception as error:
        return task.failure(error)
