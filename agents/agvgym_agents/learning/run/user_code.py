"""What a user's own code adds to a run: a registered variant, wrappers, or a generator of instances."""

from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from agvgym.errors import InputError, refuse_unused
from agvgym.problems import PROBLEMS, environment_names
from agvgym.tasks import TASKS
from agvgym_agents.playing.episodes import EnvConfig
from agvgym_agents.playing.variants import listed, make_variant
from agvgym_agents.solving.user_code import imported


@dataclass(frozen=True)
class UserCode:
    env_id: str | None = None
    wrappers: tuple[Any, ...] = ()
    generator: Any = None

    @staticmethod
    def among(problem: str, settings: dict[str, Any]) -> tuple["UserCode", str, dict[str, Any]]:
        """With the name of the problem that it builds on, and the other settings."""
        rest = dict(settings)
        wrappers, generator = tuple(listed(rest.pop("wrappers", ()))), None
        if callable(rest.get("generator")) or isinstance(rest.get("generator"), str):
            generator = rest.pop("generator")
            generator = imported(generator, "the generator") if isinstance(generator, str) else generator
        if task := next((task for task in TASKS.values() if task.env_id == problem), None):
            refuse_unused(["generator"] if generator or rest.get("generator") else [], "a task has its own")
            problem, rest["generator"] = task.problem, dict(task.generator)
        names = {env_id: name for name, (_, env_id) in environment_names().items()}
        if problem in names or not (":" in problem or problem in gym.registry):
            return UserCode(None, wrappers, generator), names.get(problem, problem), rest
        dynamics = make_variant(problem).unwrapped._dynamics  # type: ignore[attr-defined]
        base = next(each for each in PROBLEMS[dynamics.problem].env_ids if EnvConfig(each).dynamics is dynamics)
        return UserCode(problem, wrappers, generator), names[base], rest

    @property
    def is_variant(self) -> bool:
        return bool(self.env_id or self.wrappers)

    @property
    def names(self) -> dict[str, str]:
        names = {"env_id": self.env_id, "wrappers": ",".join(map(_name, self.wrappers))}
        names["generator"] = self.generator and _name(self.generator)
        return {key: name for key, name in names.items() if name}

    def require_same(self, stored: dict[str, str]) -> None:
        if self.names != stored:
            words = ", ".join(f"{key}={name}" for key, name in stored.items()) or "none of your own code"
            raise InputError(f"the run was started with {words}; to resume it, name the same")


def _name(code: Any) -> str:
    if isinstance(code, str):
        return code
    named = code if hasattr(code, "__qualname__") else type(code)
    return f"{named.__module__}:{named.__qualname__}"
