"""What is particular to the times of an order log: which column is the release, and logs without dates."""

from itertools import pairwise

from agvgym.formats.tables import headers, moments
from agvgym.formats.tables.headers import heading
from agvgym.formats.tables.listing import Listing
from agvgym.formats.tables.times import Span, When

_DAY = 86_400


def prefer_creation(log: Listing) -> None:
    """The time at which work on an order started includes the old fleet's waiting, so other columns go first."""
    columns = log.matches["release"]
    names = [heading(log.head[column]) for column in columns]
    chosen = heading((log.account.reading.columns or {}).get("release", ""))
    is_start = [name in headers.START_OF_WORK and name != chosen for name in names]
    has_other = any(
        name in (chosen, *headers.RELEASE, *headers.MOMENT) and not starts for name, starts in zip(names, is_start)
    )
    if has_other and chosen not in headers.START_OF_WORK:
        log.matches["release"] = [column for column, starts in zip(columns, is_start) if not starts]


def past_midnight(log: Listing, items: list[dict[str, When]]) -> list[dict[str, When]]:
    """Where the releases are times of day, move those after midnight to the next day."""
    clocks = [moments.duration(log.text(row, "release")) for row in log.rows]
    releases = [span.within(1) for item in items if isinstance(span := item.get("release"), Span)]
    if None in clocks or len(releases) < len(items) or max(releases) >= _DAY:
        return items
    first = _start_of_day(log, releases)
    for row, item, release in zip(log.rows, items, releases):
        release += _DAY if release < first else 0
        item["release"] = Span(release, 1.0)
        if isinstance(due := item.get("due"), Span) and ":" in log.text(row, "due") and due.within(1) < _DAY:
            item["due"] = Span(release + moments.until(row, release, due.within(1)), 1.0)
    return items


def _start_of_day(log: Listing, releases: list[float]) -> float:
    """The time of day at which the log begins. Rows in order that pass midnight once are a night shift."""
    log.account.heard.add("day_starts")
    if given := log.account.reading.day_starts:
        return 3600 * given.hour + 60 * given.minute + given.second
    steps = [later - earlier for earlier, later in pairwise(releases)]
    leaps = [at for at, step in enumerate(steps) if abs(step) > _DAY / 2]
    steps_back = [at for at, step in enumerate(steps) if step < 0]
    if not leaps or not steps_back:
        return 0.0
    if leaps == steps_back[:1] == steps_back and releases[-1] < releases[0]:
        return releases[0]
    row = log.rows[leaps[0] + 1]
    raise row.error(
        f"it is not clear on which day {log.text(row, 'release')} falls; add a column of dates, or say when the "
        "log's one day begins, as in --set day_starts=22:00"
    )
