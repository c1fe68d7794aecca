"""A collection of shops as OR-Library keeps them (Beasley 1990): each has a name between rules, and a description."""

import re
from itertools import dropwhile, takewhile
from typing import Any

from agvgym.formats import shop_text
from agvgym.formats.lines import Line, split


def matches(text: str) -> bool:
    return re.search(r"^[ \t]*instance[ \t]+\S+\s+\+{5}", text[:100_000], re.IGNORECASE | re.MULTILINE) is not None


def parse(text: str, format: str | None) -> list[dict[str, Any]]:
    lines = split(text)
    starts = [at for at, line in enumerate(lines[:-1]) if _is_title(line) and _is_rule(lines[at + 1])]
    shops = []
    for first, end in zip(starts, [*starts[1:], len(lines)]):
        body = list(dropwhile(lambda line: not _is_header(line), lines[first + 2 : end]))
        if not body:
            raise lines[first].error("the numbers of jobs and machines should follow")
        shop = shop_text.parse(list(takewhile(lambda line: not _is_rule(line), body)), format)
        shops.append({"name": lines[first].words[1], **shop})
    return shops


def _is_title(line: Line) -> bool:
    return len(line.words) == 2 and line.words[0].lower() == "instance"


def _is_rule(line: Line) -> bool:
    return line.words[0].startswith("+++")


def _is_header(line: Line) -> bool:
    return len(line.words) in (2, 3) and line.words[0].isdigit() and line.words[1].isdigit()
