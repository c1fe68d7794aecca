"""File formats, told apart by content. Each reader gives a dict in the JSON layout."""

from typing import Any

from agvgym.errors import InputError
from agvgym.files import parse_json
from agvgym.formats import shop_text


def parse(text: str) -> dict[str, Any]:
    opening = text.lstrip()[:1]
    if not opening:
        raise InputError("the file is empty")
    if opening not in "{[":
        return shop_text.parse(text)
    data = parse_json(text)
    if not isinstance(data, dict):
        raise InputError("expected one JSON object, not a list")
    return data
