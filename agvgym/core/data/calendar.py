"""The link between an instance's times and the calendar."""

import re
from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer

SECONDS_IN = {"milliseconds": 0.001, "seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86_400.0}
_SHORT = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours", "d": "days"}


def _as_moment(value: Any) -> Any:
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime.combine(value, time())
    try:
        return datetime.fromisoformat(re.sub(r"^(\d\d)\.(\d\d)\.(\d{4})", r"\3-\2-\1", str(value)))
    except ValueError:
        raise ValueError(f"expected a date such as 2026-03-02 or 2026-03-02T06:00, not {value!r:.40}") from None


Moment = Annotated[datetime, Field(strict=True), BeforeValidator(_as_moment), PlainSerializer(datetime.isoformat)]
TimeUnit = Annotated[
    Literal["milliseconds", "seconds", "minutes", "hours", "days"],
    BeforeValidator(lambda name: _SHORT.get(str(name), name)),
]


def date_of(start: datetime, unit: str | None, elapsed: float) -> datetime | None:
    """To the second, on the clock of `start`. None beyond the year 9999."""
    try:
        return start.replace(tzinfo=None) + timedelta(seconds=round(elapsed * SECONDS_IN[unit or "minutes"]))
    except OverflowError:
        return None
