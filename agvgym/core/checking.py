"""What the checkers share."""

from typing import TypeVar

from pydantic import BaseModel, ValidationError

from agvgym.core.instance import Solution
from agvgym.errors import RuleError, explain

Layout = TypeVar("Layout", bound=BaseModel)


def exceeds(amount: float, limit: float) -> bool:
    """Whether a limit is broken by more than rounding: 0.1 + 0.2 + 0.3 does not exceed 0.6."""
    return amount > limit + 1e-7 + 1e-13 * abs(limit)


def read_solution(layout: type[Layout], solution: Solution) -> Layout:
    try:
        return layout.model_validate(solution)
    except ValidationError as error:
        raise RuleError(explain(error)) from None


def refuse(violations: list[str]) -> None:
    if violations:
        raise RuleError(violations)
