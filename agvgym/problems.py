"""The registry of problems. It holds names only, so a problem's code loads when it is first used."""

import re
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import parse_env_id

from agvgym.errors import unknown


@dataclass(frozen=True)
class Problem:
    summary: str
    package: str  # holds problem/, generator/ and env.py, among the other parts
    # The first is the main one. Its title also names the instance class and the generator.
    environments: tuple[str, ...]
    live: bool = False  # an instance holds a future that dispatchers must not see, so they get one try
    completes: bool = False  # `problem/completion.py` adds what a file may leave out

    @property
    def title(self) -> str:
        return _title(self.env_id)

    @property
    def env_id(self) -> str:
        return self.env_ids[0]

    @property
    def env_ids(self) -> list[str]:
        return [f"agvgym/{name}" for name in self.environments]

    def complete(self, data: dict[str, Any], request: Any) -> dict[str, Any]:
        return resolve_name(f"{self.package}.problem.completion:complete")(data, request) if self.completes else data

    @property
    def instance(self) -> Any:
        return resolve_name(f"{self.package}.problem.instance:{self.title}")

    @property
    def generator(self) -> Any:
        return resolve_name(f"{self.package}.generator.instances:{self.title}Generator")

    @property
    def scenarios(self) -> Any:
        """Only a running plant has these."""
        return resolve_name(f"{self.package}.generator.scenarios:{self.title}Scenarios")

    @property
    def measure(self) -> Any:
        return resolve_name(f"{self.package}.problem.check:measure")

    @property
    def tabulate(self) -> Any:
        return resolve_name(f"{self.package}.problem.table:tabulate")

    @property
    def draw(self) -> Any:
        return resolve_name(f"{self.package}.problem.draw:draw")


PROBLEMS = {
    "cell": Problem(
        "a flexible job shop with vehicles that charge (Li et al. 2022)", "agvgym.shop", ("Cell-v0",), completes=True
    ),
    "fleet": Problem(
        "the same shop, with the fleet size to decide (Mousavi et al. 2017)",
        "agvgym.shop",
        ("Fleet-v0",),
        completes=True,
    ),
    "queue": Problem("transfer jobs on vehicles with a battery (Masone et al. 2021)", "agvgym.queue", ("Queue-v0",)),
    "grid": Problem(
        "conflict-free routes and a battery station (Dehnavi-Arani et al. 2019)",
        "agvgym.grid",
        ("Grid-v0", "GridMove-v0"),
        completes=True,
    ),
    "tandem": Problem(
        "stations grouped into loops (Rahimikelarijani et al. 2020)", "agvgym.tandem", ("Tandem-v0",), completes=True
    ),
    "tandem-dispatch": Problem(
        "a tandem design in operation", "agvgym.tandem_dispatch", ("TandemDispatch-v0",), live=True
    ),
    "plant": Problem(
        "a fleet on a site's guide paths, with traffic and batteries",
        "agvgym.plant",
        ("Plant-v0",),
        completes=True,
        live=True,
    ),
    "live-cell": Problem(
        "the cell as it runs, with arrivals, breakdowns and noise", "agvgym.live_cell", ("LiveCell-v0",), live=True
    ),
}


def find_problem(name: object) -> Problem:
    if not isinstance(name, str) or name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return PROBLEMS[name]


def environment_names() -> dict[str, tuple[str, str]]:
    """The problem and the id of each environment, by its name on the command line: `cell`, `grid-move`."""
    return {
        re.sub(r"(?<=.)([A-Z])", r"-\1", _title(env_id)).lower(): (key, env_id)
        for key, problem in PROBLEMS.items()
        for env_id in problem.env_ids
    }


def find_environment(name: str) -> tuple[str, str]:
    if name not in (environments := environment_names()):
        raise unknown("problem", name, environments)
    return environments[name]


def register_environments() -> None:
    for problem in PROBLEMS.values():
        for env_id in problem.env_ids:
            stem = f"{problem.package}.env:{_title(env_id)}"
            gym.register(env_id, entry_point=f"{stem}Env", vector_entry_point=f"{stem}VectorEnv")


def _title(env_id: str) -> str:
    return parse_env_id(env_id)[1]
