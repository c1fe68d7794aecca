"""Points in time, as tables give them: numbers, hours:minutes:seconds, or dates."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from dateutil import parser

from agvgym.errors import InputError
from agvgym.formats.tables.cells import Row

_CLOCK = r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
_DATE = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?\d")  # with the year last
# dateutil would also take "5" or "May" for a date, so only these forms are handed to it.
_FORMS = re.compile(
    r"\d{1,4}([./-]) ?\d\d?\1 ?\d"  # 13.03.2026
    r"|([^\W\d]+,? )?(\d\d?[ .-]+[^\W\d]{3,}[ .-]+|[^\W\d]{3,}\.? \d\d?,? )\d{4}\b"  # 13 March 2026, March 13, 2026
    r"|(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d($|[ T]\d|\d{4}$|\d{6}$)"  # 20260313, as SAP writes it
)
_DAY = 86_400
_DURATION = re.compile(rf"(?:(\d+) days?, )?{_CLOCK}")


class _EnglishOrGerman(parser.parserinfo):
    _GERMAN = "Januar", "Februar", "März Mär Mrz", "", "Mai", "Juni", "Juli", "", "", "Oktober Okt", "", "Dezember Dez"
    MONTHS = [(*english, *german.split()) for english, german in zip(parser.parserinfo.MONTHS, _GERMAN)]  # noqa: RUF012


_PARSER = parser.parser(_EnglishOrGerman())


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
    dates = [found for text in texts if (found := _DATE.match(text))]
    if not dates or any(found[2] == "." or int(found[1]) > 12 for found in dates):
        return True
    doubtful = next((found.string for found in dates if int(found[1]) != int(found[3])), None)
    if doubtful and not any(int(found[3]) > 12 for found in dates):
        raise InputError(f"{doubtful} may have the day or the month first; --set dates=day-first or dates=month-first")
    return False


def moment(text: str, day_first: bool) -> datetime | None:
    """None if the text is no date. A date that does not exist raises `ValueError`."""
    if not _FORMS.match(text):
        return None
    if re.fullmatch(r"\d{4}-\d\d-\d\d[ T]\d\d:[\d:.]+", text):  # far faster, for logs of a million rows
        return datetime.fromisoformat(text)
    year_last = _DATE.match(text)
    spelt = re.sub(r"(?<=\d)([./]) (?=\d)", r"\1", text)
    found = _PARSER.parse(spelt, dayfirst=bool(year_last) and day_first, tzinfos=_zone)
    if year_last and found.day != int(year_last[1 if day_first else 3]):  # dateutil swaps them where it must
        raise ValueError(f"the {'day' if day_first else 'month'} comes first in this column")
    return found


def _zone(name: str | None, offset: int | None) -> tzinfo | None:
    if name and offset is None:
        raise ValueError(f"{name} may mean several zones; leave it out, and name yours with --set timezone")
    return None if offset is None else timezone(timedelta(seconds=offset))


def until(row: Row, release: float, due: float) -> float:
    """The seconds from a release to a due time of day, which may be just after midnight."""
    seconds = (due - release) % _DAY
    if due < release % _DAY and seconds > _DAY / 2:
        raise row.error("the due time is before the release; give it a date")
    return seconds


def from_unix_time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
