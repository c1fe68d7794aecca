"""What a solver finds, and the checked result that users get."""

from dataclasses import dataclass, field
from typing import Any, Literal

from agvgym.core.data.instance import Metrics, Solution, tidy

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Curve = list[tuple[float, int, float]]  # seconds, iterations and objective at each improvement


@dataclass
class Finding:
    """A solver's word, not yet checked."""

    solution: Solution | None = None
    bound: float | None = None  # proven: no solution is better. Infinite where there is none at all
    curve: Curve = field(default_factory=list)
    note: str | None = None
    illegal_actions: int | None = None  # of a user's agent


@dataclass(frozen=True)
class Result:
    instance: str | None
    problem: str
    solver: str
    status: Status
    objective: float | None
    bound: float | None
    seconds: float
    metrics: Metrics
    solution: Solution | None
    curve: Curve = field(default_factory=list, repr=False)
    note: str | None = None
    illegal_actions: int | None = None  # of a user's agent; the rule's took the place of each

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON data. The last three fields appear only where the solver gave them."""
        optional = "curve", "note", "illegal_actions"
        return {
            key: tidy(value) for key, value in vars(self).items() if key not in optional or value not in (None, [], "")
        }
