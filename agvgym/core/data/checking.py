"""What the checkers share."""

from typing import TypeVar

from pydantic import BaseModel, ValidationError

from agvgym.core.data.instance import Solution
from agvgym.errors import RuleError, explain

Layout = TypeVar("Layout", bound=BaseModel)


def read_solution(layout: type[Layout], solution: Solution) -> Layout:
    try:
        return layout.model_validate(solution)
    except ValidationError as error:
        raise RuleError(explain(error)) from None


def refuse(violations: list[str]) -> None:
    if violations:
        raise RuleError(violations)
