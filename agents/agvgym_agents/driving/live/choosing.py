"""Which row a solver picks, one decision at a time."""

from collections.abc import Callable

from agvgym.environments.batch import Observation
from agvgym.errors import InputError, refuse_unused
from agvgym.plant.observation.features import Candidate
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.weights import Weights
from agvgym_agents.learning.policy.card import locate_policy, read_card
from agvgym_agents.learning.policy.players import read_player
from agvgym_agents.solving.options import parse_spec
from agvgym_agents.solving.run import prepare

Chooser = Callable[[Observation], int]
_FAVOURITE = Candidate._fields.index("favourite")


def chooser_for(plant: Plant, solver: str) -> tuple[Plant, Chooser]:
    """With the plant as that solver sees it."""
    name, options = parse_spec(solver)
    if name not in ("rule", "policy"):
        raise InputError(f"solver {name}: only `rule` and `policy` dispatch live")
    prepare("plant", solver, {})  # it checks the options
    if name == "rule":
        weights = Weights(**plant.rule | {key: float(value) for key, value in options.items()})
        return plant.model_copy(update={"rule": weights._asdict()}), _favourite
    refuse_unused(options.keys() - {"path"}, "a live decision has one try")
    card = read_card(folder := locate_policy(options.get("path", "plant")), "plant")
    if card.rule:
        return chooser_for(plant, card.rule)
    player, seen = read_player(folder, card.config), card.seeing(plant)
    assert isinstance(seen, Plant)
    return seen, lambda observation: int(player.logits(observation).argmax())


def _favourite(observation: Observation) -> int:
    return int(observation["candidates"][0, :, _FAVOURITE].argmax())
