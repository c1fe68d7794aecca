"""File formats, told apart by content. Each reader gives a dict in the JSON layout."""

from typing import Any

from agvgym.errors import InputError
from agvgym.files import parse_json
from agvgym.formats import asp_bc, moving_ai, shop_text


def parse(text: str) -> dict[str, Any]:
    opening = text.lstrip()[:1]
    if not opening:
        raise InputError("the file is empty")
    if moving_ai.matches(text):
        raise InputError(
            "a map is only a floor: name it under `map` in a grid instance, or in `generate grid --set map=FILE`"
        )
    if asp_bc.matches(text):
        return asp_bc.parse(text)
    if opening not in "{[":
        return shop_text.parse(text)
    data = parse_json(text)
    if not isinstance(data, dict):
        raise InputError("expected one JSON object, not a list")
    return data
