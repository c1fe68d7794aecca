"""One run of a benchmark, and the file that keeps its result."""

import hashlib
import json
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from agvgym.errors import InputError
from agvgym.files import read_json
from agvgym_agents.bench.entries import Entry
from agvgym_agents.options import parse_spec
from agvgym_agents.solving import solve

Outcome = dict[str, Any]  # `Result.to_dict()` with the seed; or the status "error" and a note


@dataclass(frozen=True)
class Task:
    entry: Entry
    solver: str
    seed: int
    time_limit: float | None

    @cached_property
    def file_name(self) -> str:
        """Changes with anything that changes the result, so that a stale one is never taken for it."""
        digest = hashlib.sha256(
            json.dumps([self.entry.instance.to_dict(), self.solver, self.time_limit]).encode()
        )
        if folder := parse_spec(self.solver)[1].get("path"):
            with suppress(OSError):
                digest.update(Path(folder, "policy.safetensors").read_bytes())
        words = re.sub(r"[^\w-]+", "_", f"{self.entry.name[-40:]}--{self.solver[:20]}").strip("_-")
        return f"{words}--seed{self.seed}--{digest.hexdigest()[:10]}.json"

    def recall(self, folder: Path) -> Outcome | None:
        """The result of an earlier run, unless that one failed."""
        with suppress(InputError):
            outcome = read_json(folder / self.file_name)
            if isinstance(outcome, dict) and outcome.get("status", "error") != "error":
                return outcome
        return None

    def perform(self) -> Outcome:
        try:
            outcome = solve(
                self.entry.instance, self.solver, time_limit=self.time_limit, seed=self.seed
            ).to_dict()
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            outcome = {"solver": self.solver, "status": "error", "note": cause}
        return outcome | {"seed": self.seed}
