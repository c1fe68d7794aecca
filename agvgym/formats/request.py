"""What a problem is told, to complete the data that a reader found."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from agvgym.formats.tables.account import Account


class Request(NamedTuple):
    changes: Mapping[str, Any]  # the user's settings for the instance, which are in the data already
    account: Account
    file: Path | None
    sizing: int | None  # where fleets are to be tried, so that none need be named: the most vehicles, or 0
    only_drawn: bool = False  # so that what does not show need not be given
