"""The settings of a training run."""

import json
import re
import shlex
from collections.abc import Iterator, Set
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from agvgym.core.data.instance import Record
from agvgym.errors import refuse_unused
from agvgym.problems import PROBLEMS, find_environment
from agvgym_agents.learning.policy.card import ATTENTION, ROWS
from agvgym_agents.learning.specifics import AUTOMATIC, specifics_of
from agvgym_agents.playing.episodes import EnvConfig
from agvgym_agents.solving.options import Count, Probability, Weight

Method = Literal["set-imitation", "polishing", "ppo", "self-labelling", "imitation", "regret", "evolution", "rule"]
BY_EPISODES = "evolution", "rule"
FOR_PLANNING = "set-imitation", "polishing"
_BY_GRADIENTS = *FOR_PLANNING, "ppo", "self-labelling", "imitation", "regret"
_ONLY_FOR = {
    **dict.fromkeys(["rollout_steps", "epochs", "gae_lambda", "value_weight", "shaping", "horizon"], ("ppo",)),
    "entropy": ("ppo", "regret"),
    "samples": ("polishing", "self-labelling"),
    "teacher": ("set-imitation", "imitation"),
    **dict.fromkeys(["learning_rate", "envs", "device"], _BY_GRADIENTS),
    "batch_size": _BY_GRADIENTS[1:],
    "architecture": (*_BY_GRADIENTS, "evolution"),
    **dict.fromkeys(["start", "width", "depth", "lookahead"], (*_BY_GRADIENTS, "evolution")),
    **dict.fromkeys(["pairs", "spread", "step_size"], ("evolution",)),
    **dict.fromkeys(["scenarios", "workers", "ray"], BY_EPISODES),
}
_TRUE = "true", "1", "yes", "on", "t", "y"
_FILES = "map", "travel_table", "setup_table", "orders", "bins"  # among the settings of the generator and the instances
_FLAGS = "minutes", "steps", "method", "seed", "instances", "start", "device"


def _listed(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


class Recipe(Record):
    problem: str
    # Several methods follow each other, with equal shares of the budget. Repeat one to give it more.
    method: Annotated[tuple[Method, ...], BeforeValidator(_listed), Field(min_length=1)] = ("ppo",)
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    # The run ends at whichever of these is given.
    minutes: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    steps: Count | None = None
    generator: dict[str, Any] = {}  # noqa: RUF012
    instances: Path | None = None  # a folder to train on in place of the generator, or the file of one site
    orders: Annotated[tuple[Path, ...], BeforeValidator(_listed)] = ()  # a plant's logs, or a routing's order lists
    instance: dict[str, Any] = {}  # noqa: RUF012  # the settings with which `instances` are loaded
    start: Path | None = None  # a policy to go on from; it decides the next four, but `lookahead` may change
    lookahead: bool = False
    architecture: str = ROWS
    width: Count = 64
    depth: Count = 1
    device: str = "cpu"
    learning_rate: Weight = 0.003  # at the start of each method; it falls to nothing by the end
    envs: Count | None = None  # by default 128 in the first two methods, 16 in imitation, and otherwise 256
    batch_size: Annotated[int, Field(ge=2)] | None = None  # by default 1024 in PPO, and otherwise 256
    validation: Count = 512  # instances
    keep: Literal["best", "last"] = "best"
    # PPO.
    rollout_steps: Annotated[int, Field(ge=2)] = 32
    epochs: Count = 2
    gae_lambda: Probability = 0.96
    entropy: Weight = 0.05  # it falls with the learning rate
    value_weight: Weight = 0.1
    shaping: bool = True  # with the lookahead: rewards follow its best playout, not the lower bound
    horizon: Annotated[float, Field(gt=0)] = 12  # in a running plant: the time, in typical steps, that counts
    # Self-labelling and imitation.
    samples: Annotated[int, Field(ge=2)] = 16
    teacher: str = "search:iterations=30000"
    # Evolution.
    scenarios: Count = 8  # for each step; the method `rule` too
    pairs: Count = 4  # on each scenario
    spread: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 0.1
    step_size: Weight = 0.04
    # Where its episodes are played. These are not stored with a run.
    workers: Annotated[Count | None, Field(exclude=True)] = None  # threads; by default one for each core
    ray: Annotated[str | None, Field(exclude=True)] = None

    def refuse_idle(self, given: Set[str], live: bool) -> None:
        """Refuse those of the settings that nothing in this run would read."""
        for key in given & _ONLY_FOR.keys():
            if not self._reads(key):
                refuse_unused([key], f"it is for the method {' or '.join(_ONLY_FOR[key])}")
        refuse_unused(() if live else given & {"horizon"}, "it is for running plants")
        refuse_unused(() if self.lookahead else given & {"shaping"}, "it needs lookahead=true")

    def share_done(self, seconds: float, steps: int) -> float:
        return seconds / (60 * self.minutes) if self.minutes else steps / (self.steps or 1)

    def seen_from(self, home: Path) -> "Recipe":
        """For a run that began in `home`: with the files that it named there, unless they have moved."""

        def found(path: Any) -> Any:
            return str(home / path) if home.absolute() != Path.cwd() and (home / path).exists() else path

        def with_found(settings: dict[str, Any]) -> dict[str, Any]:
            files = {key: value for key, value in settings.items() if key in _FILES and isinstance(value, str)}
            return settings | {key: found(value) for key, value in files.items()}

        changes = {"instances": self.instances and found(self.instances), "orders": list(map(found, self.orders))}
        changes |= {"generator": with_found(self.generator), "instance": with_found(self.instance)}
        teacher = re.sub(r"(?<=[:,]path=)[^,]+", lambda path: found(path[0]), self.teacher)
        return Recipe.model_validate(self.model_dump() | changes | {"teacher": teacher})

    def command(self) -> str:
        """The command that makes this run. It names all that the method's own defaults would not give."""
        given = {"method": self.method} | ({"instances": self.instances} if self.instances else {})
        usual = Recipe(problem=self.problem, **defaults_for(*find_environment(self.problem), given)).model_dump(
            mode="json"
        )
        if self.architecture != usual["architecture"]:  # it has defaults of its own
            own = defaults_for(*find_environment(self.problem), given | {"architecture": self.architecture})
            usual = Recipe(problem=self.problem, **own).model_dump(mode="json") | {"architecture": None}
        settings = self.model_dump(mode="json", exclude={"problem", "generator", "orders", "instance"})
        settings = {
            key: value
            for key, value in settings.items()
            if key in ("seed", "method") or (value != usual[key] and self._reads(key))
        }
        words = ["agvgym", "train", self.problem, "--output", "DIR"]
        for key, value in (settings | {f"generator.{key}": value for key, value in self.generator.items()}).items():
            if isinstance(value, list | tuple):
                value = ("," if key == "method" else "..").join(map(str, value))
            for inner, text in _flat(key, value):
                words += [f"--{key}", text] if key in _FLAGS else ["--set", f"{inner}={text}"]
        words += [word for key, text in _flat("instance", self.instance) for word in ("--set", f"{key}={text}")]
        return shlex.join([*words, *(word for log in self.orders for word in ("--orders", str(log)))])

    def _reads(self, key: str) -> bool:
        return key not in _ONLY_FOR or bool(set(self.method) & set(_ONLY_FOR[key]))


def _flat(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for inner, own in value.items():
            yield from _flat(f"{key}.{inner}", own)
    else:
        yield key, str(value) if isinstance(value, str | Path) else json.dumps(value)


def sorted_out(settings: dict[str, Any], scenario_keys: Set[str]) -> dict[str, Any]:
    """With `instances`, a setting that is not the trainer's is for their scenarios, or else for loading them."""
    unknown_keys = {key: value for key, value in settings.items() if key not in Recipe.model_fields}
    if not unknown_keys or "instances" not in settings:
        return settings
    homes = {key: "generator" if key in scenario_keys else "instance" for key in unknown_keys}
    moved = {
        home: settings.get(home, {}) | {key: unknown_keys[key] for key in homes if homes[key] == home}
        for home in set(homes.values())
    }
    return {key: value for key, value in settings.items() if key not in unknown_keys} | moved


def defaults_for(problem: str, env_id: str, given: dict[str, Any]) -> dict[str, Any]:
    """A running plant evolves, and the others imitate and polish; unless the settings are those of a run by PPO."""
    live, has_tokens = PROBLEMS[problem].live, EnvConfig(env_id).dynamics.tokeniser is not None
    usual: tuple[str, ...] = ("evolution",) if live else FOR_PLANNING if has_tokens else ("ppo",)
    means_ppo = any(not set(usual) & set(_ONLY_FOR[key]) for key in given.keys() & _ONLY_FOR.keys())
    architecture = given.get("architecture")
    if live:
        means_ppo |= architecture not in (None, ROWS)
    else:
        means_ppo |= architecture == ROWS or (architecture is None and str(given.get("lookahead")).lower() in _TRUE)
    if "instances" in given and not given.get("start") and not Path(given["instances"]).is_dir():
        usual = specifics_of(problem).site_methods or usual
    method = _listed(given.get("method", "ppo" if means_ppo else usual))
    defaults: dict[str, Any] = {"method": method}
    if isinstance(method, list | tuple) and method:
        specifics = specifics_of(problem)
        defaults |= {"width": 16, "validation": 64} if method[0] in BY_EPISODES else {}
        if given.get("architecture", ATTENTION if method[0] in FOR_PLANNING and has_tokens else ROWS) != ROWS:
            defaults |= {"architecture": ATTENTION, "width": 48, "depth": 3, "validation": 256}
        defaults |= {"teacher": AUTOMATIC} if "set-imitation" in method else {}
        defaults |= {"samples": 8} if "polishing" in method else {}
        for each in reversed(method) if method[0] == "rule" else method[:1]:
            defaults |= specifics.defaults.get(each, {})
        defaults |= specifics.site_defaults.get(method[0], {}) if "instances" in given else {}
    return defaults
