"""Fleets as so many vehicles of each kind."""

from collections import Counter
from collections.abc import Iterable
from itertools import product

from agvgym.shop.problem.instance import Shop

Mix = tuple[int, ...]  # in the order of `shop.kinds`


def mix_of(shop: Shop, vehicles: Iterable[int]) -> Mix:
    counts = Counter(map(shop.vehicle, vehicles))
    return tuple(counts[kind] for kind in shop.kinds)


def whole_fleet(shop: Shop) -> Mix:
    return mix_of(shop, range(shop.fleet_size))


def members(shop: Shop, mix: Mix) -> list[int]:
    """The first vehicles of each kind, by their numbers."""
    numbers = ([n for n, vehicle in enumerate(shop.fleet) if vehicle == kind] for kind in shop.kinds)
    return sorted(number for of_kind, count in zip(numbers, mix) for number in of_kind[:count])


def neighbours(mix: Mix, most: Mix) -> set[Mix]:
    """With one vehicle more, one fewer, or one of another kind in place of one."""
    changes = product([None, *range(len(mix))], repeat=2)
    near = {tuple(n + (k == more) - (k == fewer) for k, n in enumerate(mix)) for more, fewer in changes}
    return {each for each in near - {mix} if any(each) and all(0 <= n <= limit for n, limit in zip(each, most))}
