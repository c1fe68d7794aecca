"""Points in time, as tables give them: numbers, hours:minutes:seconds, or dates."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from agvgym.errors import InputError

_CLOCK = r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
_DATE = re.compile(rf"(\d{{1,4}})([./-]) ?(\d\d?)\2 ?(\d{{1,4}})(?:[ T,]+{_CLOCK} ?([ap]m)?)?", re.IGNORECASE)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_GERMAN = {"mär": "mar", "mrz": "mar", "mai": "may", "okt": "oct", "dez": "dec"}
_NAMED = re.compile(r"(?:(\d\d?)[ .-]+)?([a-zä]{3})[a-z]*[ .-]+(?:(\d\d?),? )?(\d{4})\b", re.IGNORECASE)
_COMPACT = re.compile(
    r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[ T]?([0-2]\d):?([0-5]\d):?([0-5]\d)?)?"
)  # as SAP writes them
_DURATION = re.compile(rf"(?:(\d+) days?, )?{_CLOCK}")


def duration(text: str) -> float | None:
    """The seconds of hh:mm or hh:mm:ss."""
    if not (found := _DURATION.fullmatch(text)):
        return None
    days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups())
    return ((24 * days + hours) * 60 + minutes) * 60 + seconds


def day_comes_first(texts: Iterable[str], setting: str | None) -> bool:
    """As the setting says, or as the dates themselves give away. Dates with dots always have the day first."""
    if setting:
        return setting == "day-first"
    dates = [found for text in texts if (found := _DATE.fullmatch(text)) and len(found[1]) < 3]
    if not dates or any(found[2] == "." or int(found[1]) > 12 for found in dates):
        return True
    doubtful = next((found[0] for found in dates if int(found[1]) != int(found[3])), None)
    if doubtful and not any(int(found[3]) > 12 for found in dates):
        raise InputError(f"{doubtful} may have the day or the month first; --set dates=day-first or dates=month-first")
    return False


def moment(text: str, day_first: bool) -> datetime | None:
    """None if the text is no date. A date that does not exist raises `ValueError`."""
    if (named := _NAMED.match(text)) and (day := named[1] or named[3]):
        if (name := _GERMAN.get(named[2].lower(), named[2].lower())) in _MONTHS:
            text = f"{named[4]}-{_MONTHS.index(name) + 1}-{day}{text[named.end() :]}"
    if (found := _COMPACT.fullmatch(text)) and len(text) != 10 and 0 < int(found[2]) <= 12:
        return datetime(*(int(part or 0) for part in found.groups()))  # type: ignore[arg-type]
    if not (found := _DATE.fullmatch(text)):
        return datetime.fromisoformat(text) if re.match(r"\d{4}-\d\d-\d\d[T ]", text) else None
    first, _, second, third, hours, minutes, seconds, half = found.groups()
    year, month, day = (
        (first, second, third) if len(first) > 2 else (third, *[second, first][:: 1 if day_first else -1])
    )
    hour = int(hours) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
    start = datetime(int(year) + 2000 * (len(year) < 3), int(month), int(day), hour, int(minutes or 0))
    return start + timedelta(seconds=float((seconds or "0").replace(",", ".")))


def from_unix_time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
