"""The objective, for both exact models: each gives its amounts, and they are priced here."""

from typing import Any, NamedTuple

from agvgym.shop.problem.instance import Shop


class Term(NamedTuple):
    """A part of an amount."""

    factor: float
    value: Any  # a model's expression, which is never negative
    most: float  # that it can be


Amounts = dict[str, list[Term]]  # by the name of their cost, or "vehicles". `processing` is priced already


def prices_of(shop: Shop) -> dict[str, float]:
    """Those that are not 0."""
    prices = shop.prices.model_dump() | {
        "vehicles": shop.vehicle_price,
        "processing": float(any(shop.prices.processing.values())),
    }
    return {name: price for name, price in prices.items() if price}


def priced(shop: Shop, amounts: Amounts) -> list[Term]:
    return [
        term._replace(factor=price * term.factor)
        for name, price in prices_of(shop).items()
        for term in amounts[name]
        if term.factor
    ]
