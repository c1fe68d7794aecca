"""The registry of problems. It holds names only, so a problem's code loads when it is first used."""

import re
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import gymnasium as gym

from agvgym.errors import unknown


@dataclass(frozen=True)
class Problem:
    summary: str
    package: str  # holds problem/, generator/ and env.py, among the other parts
    title: str  # names the instance class, its generator and its main environment
    others: tuple[str, ...] = ()  # the titles of its other environments
    live: bool = False  # an instance holds a future that dispatchers must not see, so they get one try

    @property
    def env_id(self) -> str:
        return f"agvgym/{self.title}-v0"

    @property
    def env_ids(self) -> list[str]:
        return [f"agvgym/{title}-v0" for title in (self.title, *self.others)]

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
    "cell": Problem("a flexible job shop with vehicles that charge (Li et al. 2022)", "agvgym.shop", "Cell"),
    "fleet": Problem("the same shop, with the fleet size to decide (Mousavi et al. 2017)", "agvgym.shop", "Fleet"),
    "queue": Problem("transfer jobs on vehicles with a battery (Masone et al. 2021)", "agvgym.queue", "Queue"),
    "grid": Problem(
        "conflict-free routes and a battery station (Dehnavi-Arani et al. 2019)", "agvgym.grid", "Grid", ("GridMove",)
    ),
    "tandem": Problem("stations grouped into loops (Rahimikelarijani et al. 2020)", "agvgym.tandem", "Tandem"),
    "tandem-dispatch": Problem("a tandem design in operation", "agvgym.tandem_dispatch", "TandemDispatch", live=True),
    "plant": Problem("a fleet on a site's guide paths, with traffic and batteries", "agvgym.plant", "Plant", live=True),
    "live-cell": Problem(
        "the cell as it runs, with arrivals, breakdowns and noise", "agvgym.live_cell", "LiveCell", live=True
    ),
}


def find_problem(name: object) -> Problem:
    if not isinstance(name, str) or name not in PROBLEMS:
        raise unknown("problem", name, PROBLEMS)
    return PROBLEMS[name]


def find_environment(name: str) -> tuple[str, str]:
    """The problem and the id of an environment that is named as on the command line: `cell`, `grid-move`."""
    environments = {
        re.sub(r"(?<=.)([A-Z])", r"-\1", title).lower(): (key, env_id)
        for key, problem in PROBLEMS.items()
        for title, env_id in zip((problem.title, *problem.others), problem.env_ids)
    }
    if name not in environments:
        raise unknown("problem", name, environments)
    return environments[name]


def register_environments() -> None:
    for problem in PROBLEMS.values():
        for env_id, title in zip(problem.env_ids, (problem.title, *problem.others)):
            stem = f"{problem.package}.env:{title}"
            gym.register(env_id, entry_point=f"{stem}Env", vector_entry_point=f"{stem}VectorEnv")
