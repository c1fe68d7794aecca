"""What training must know of a problem, beyond its environment. Most need nothing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from agvgym.core.data.instance import Instance

AUTOMATIC = "auto"
Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Specifics:
    """Functions are given by module and name, so that they load when they are needed."""

    first_weights: Mapping[str, float] = field(default_factory=dict)  # on a row's features: a fair rule to evolve from
    first_logits: Mapping[str, float] = field(default_factory=dict)  # likewise, for a policy that samples its rows
    lessons: str = "learning.trainers.lessons"  # the module that tells which rows keep to a solution
    teaching: Callable[[Any], int] = lambda _: 100_000  # the iterations of `search` for a lesson on an instance
    site_split: str = "learning.run.data_split:of_scenarios"  # how one site is trained on, and judged
    methods: tuple[str, ...] = ()  # the default, for an online problem
    least_tuning: int = 0  # episodes on a user's site. Until the rule has had them, tuning gains more than a network
    features_follow_rule: bool = False  # so a network must be played with the tuned rule that it was trained on
    defaults: Settings = field(default_factory=dict)
    site_defaults: Settings = field(default_factory=dict)  # on the user's own instances


def _shop_teaching(shop: Any) -> int:
    """An iteration of tabu search tries a whole neighbourhood, and one of annealing a single change."""
    is_tabu = not (shop.vehicles or shop.prices.tardiness or shop.prices.go_beyond_time)
    return max(sum(len(job.operations) for job in shop.jobs), 15) * (40 if is_tabu else 1500)


_SHOP = Specifics(lessons="solvers.shop.lessons", teaching=_shop_teaching)
SPECIFICS = {
    "cell": _SHOP,
    "fleet": _SHOP,
    "grid": Specifics(teaching=lambda _: 150),  # each routes vehicles anew
    "plant": Specifics(
        first_weights={
            "favourite": 1,
            "serves": 0.4,
            "crowding": -0.8,
            "rule_cost": -0.8,
            "held_back": -0.4,
            "charges": 0.4,
            "displaces": -0.3,
            "leaves": -1,
            "parks": -0.4,
        },
        first_logits={"favourite": 5, "rule_cost": -2, "parks": -1, "overrules_charging": -15},
        site_split="learning.run.order_log:split",
        methods=("rule", "ppo", "ppo"),
        least_tuning=1500,
        features_follow_rule=True,
        defaults={"step_size": 0.015, "envs": 32, "rollout_steps": 64, "batch_size": 512, "epochs": 4},
        site_defaults={"scenarios": 1},  # its episodes are long
    ),
    "live-cell": Specifics(
        first_weights={
            "waits": -2,
            "charges": -0.8,
            "detour": -2,
            "vehicle_wait": -1.5,
            "empty_travel": -0.6,
            "duration_rank": -0.5,
        },
        methods=("rule", *["evolution"] * 9),
    ),
    "tandem-dispatch": Specifics(first_weights={"travel": -1, "rate": 0.5}, methods=("evolution",)),
}


def specifics_of(problem: str) -> Specifics:
    return SPECIFICS.get(problem, Specifics())


def teacher_for(instance: Instance, teacher: str) -> str:
    return f"search:iterations={specifics_of(instance.problem).teaching(instance)}" if teacher == AUTOMATIC else teacher
