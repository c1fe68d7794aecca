"""What the papers' algorithms cannot do."""

from agvgym.errors import InputError
from agvgym.shop.problem.instance import Shop


def refuse_extras(shop: Shop) -> None:
    if not shop.is_plain:
        raise InputError("the papers' algorithms know no setups, job weights or further costs; use search or exact")
    if not shop.has_plain_transport:
        raise InputError(
            "the papers' algorithms know no unlike vehicles, handling, mass_consumption or levels; use search or exact"
        )
