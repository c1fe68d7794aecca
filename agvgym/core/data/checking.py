"""What the checkers share."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from agvgym.core.data.instance import Solution
from agvgym.errors import RuleError, explain

MOST_OF_A_KIND = 20

Layout = TypeVar("Layout", bound=BaseModel)


def read_solution(layout: type[Layout], solution: Solution) -> Layout:
    try:
        return layout.model_validate(solution)
    except ValidationError as error:
        raise RuleError(explain(error)) from None


def each(broken: np.ndarray, words: Callable[[int], str]) -> Iterator[str]:
    """The violations at the first few indices that are marked."""
    return map(words, np.flatnonzero(broken)[:MOST_OF_A_KIND].tolist())


def refuse(violations: list[str]) -> None:
    if violations:
        raise RuleError(violations)
