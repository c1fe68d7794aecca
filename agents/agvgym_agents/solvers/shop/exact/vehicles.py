"""What both exact models need to know of the vehicles. A trip's time and energy are `Shop.driving_time` and `power`."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from agvgym.core.data.tolerance import TOLERANCE, allowance
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.parts import Vehicle
from agvgym_agents.solvers.shop.exact.stops import Stop


class Goal(NamedTuple):
    """Where a charge may end."""

    level: float
    kind: Vehicle | None  # None if it is for all
    missing: float  # the energy that the battery then lacks


def kinds_for(shop: Shop, stop: Stop) -> list[Vehicle]:
    """Those that may make its trip. If none may, any stands in, and `is_liftable` rules the trip out."""
    if stop.vehicle is not None:
        return [shop.vehicle(stop.vehicle)]
    return [kind for kind in shop.kinds if shop.jobs[stop.job].mass <= kind.payload] or shop.kinds[:1]


def is_liftable(shop: Shop, stop: Stop) -> bool:
    return shop.jobs[stop.job].mass <= kinds_for(shop, stop)[0].payload


def goals_after(shop: Shop, stop: Stop) -> list[Goal]:
    """A vehicle charges only after a trip, unless it has earlier ones behind it."""
    assert shop.battery
    if stop.vehicle is not None and not shop.vehicle_states:
        return []
    partial = [(level, kind) for level in shop.battery.levels if level < 1 for kind in kinds_for(shop, stop)]
    goals = [Goal(level, kind, (1 - level) * shop.capacity_of(kind)) for level, kind in partial]
    return goals + [Goal(1.0, None, 0.0)] * (shop.battery.levels[-1] == 1)


def least_owed(shop: Shop, goal: Goal) -> float:
    """What a battery must lack at the charger, since a charge takes nothing away."""
    return max(goal.missing - TOLERANCE * shop.capacity_of(goal.kind), 0.0) if goal.kind else 0.0


def twins(shop: Shop, starts: list[Stop]) -> Iterator[tuple[Stop, Stop]]:
    """Pairs of vehicles that could trade all their work, so the second need only work if the first does."""
    for kind in [] if shop.vehicle_states else shop.kinds:
        yield from pairwise(start for start in starts if kinds_for(shop, start) == [kind])


def most_spent(shop: Shop, latest: float) -> float:
    """The most energy that a battery can lack in a schedule that ends by then."""
    at_start = max(map(shop.missing_at_start, range(len(shop.vehicle_states))), default=0.0)
    return min(at_start + shop.greatest_power * latest, max(map(shop.capacity_of, shop.kinds)) * (1 + 2 * TOLERANCE))


def may_spend(shop: Shop, kind: Vehicle, place: str) -> float:
    """The most energy that a battery may lack after a trip to a place. It is negative where no trip can end."""
    assert shop.battery
    capacity, way_back = shop.capacity_of(kind), shop.driving_time(kind, place, shop.battery.charger)
    return allowance(capacity - shop.battery.reserve, capacity) - shop.power() * way_back


def counts_empty_drives(shop: Shop) -> bool:
    return bool(shop.prices.empty or shop.prices.energy)


def price_share(shop: Shop, start: Stop) -> float:
    """Its vehicle's price, over that of the dearest."""
    return shop.price_of(shop.vehicle(start.operation)) / shop.vehicle_price
