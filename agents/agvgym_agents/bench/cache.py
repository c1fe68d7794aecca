"""The results of runs, kept in a folder so that `bench`, `simulate` and `study` can resume."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from agvgym.errors import InputError
from agvgym.files import read_json, write_json
from agvgym_agents.bench.tasks import Task


@dataclass(frozen=True)
class RunCache:
    """A run's file is named by all that decides its result, so a stale one is never found."""

    folder: Path | None

    def recall(self, task: Task, variant: object = None) -> dict[str, Any] | None:
        """None if the run has not been made, has failed, or is of a user's code, which may have changed since."""
        if self.folder and not task.runs_user_code:
            with suppress(InputError):
                stored = read_json(self.folder / task.file_name(variant))
                if isinstance(stored, dict) and stored and stored.get("status") != "error":
                    return stored
        return None

    def keep(self, result: dict[str, Any], task: Task, variant: object = None) -> None:
        if self.folder:
            write_json(self.folder / task.file_name(variant), result)
