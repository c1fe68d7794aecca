"""What the running plants share in drawing a new future for an episode that is under way.

A future owes nothing to the true one, not even its length, unless the settings of the scenarios fix that.
"""

from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")
_FEWEST_TO_COME = 20


def more_to_come(seen: Iterable[int]) -> int:
    """As many again as were seen, and enough to fill the gaps between their numbers."""
    numbers = list(seen)
    return max(len(numbers), _FEWEST_TO_COME, max(numbers, default=0) + 1 - len(numbers))


def merged(seen: dict[int, Item], new: list[Item]) -> tuple[list[Item], list[int]]:
    """Those that were seen keep their numbers. Also gives the numbers of the new ones."""
    free = [number for number in range(len(seen) + len(new)) if number not in seen]
    numbered = seen | dict(zip(free, new))
    return [numbered[number] for number in range(len(numbered))], free
