"""Orders that are drawn from a from-to chart of rates, in shifts and with peaks."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from agvgym.errors import InputError, refuse_beyond
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import fold

_DEFAULT_DAYS, _MINUTES = 7, 24 * 60
_DAYS_IN = {"day": 1, "week": 7, "month": 365 / 12, "year": 365}
_PER = r"(?:/ ?|\b(?:per|pro|je|a|an|each|am)[ _])"
_PERIODS = {
    "minute": _PER + r"min",
    "hour": _PER + r"(h|hr|hour|std|stunde)\b|hourly|stündlich",
    "day": _PER + r"(d|\w*day|\w*tag|working day)\b|daily|täglich",
    "week": _PER + r"(week|woche)|weekly|wöchentlich",
    "month": _PER + r"(month|monat)|monthly",
    "year": _PER + r"(year|jahr)|annual|yearly|jährlich",
    "shift": _PER + r"(shift|schicht)",
}
_SPAN = re.compile(r"(\d\d?)(?::([0-5]\d))? ?[-–] ?(\d\d?)(?::([0-5]\d))?(?: ?[x×] ?(\d+(?:\.\d+)?))?")


def draw(
    names: Sequence[str], rates: np.ndarray, labels: list[str], most: int, account: Account
) -> list[dict[str, Any]]:
    """A Poisson stream for each pair of stations. A peak moves orders within the day, and adds none."""
    reading, period = account.reading, _period(labels)
    account.heard |= {"days", "seed", "shifts", "peaks"}
    days, rng = reading.days or _DEFAULT_DAYS, np.random.default_rng(reading.seed or 0)
    shifts, rhythm = _spans("shifts", reading.shifts), np.zeros(_MINUTES)
    if period == "shift" and not shifts:
        raise InputError(
            "the chart's rates are per shift; give their hours, as in --set shifts=06:00-14:00,14:00-22:00"
        )
    for minutes, factor in shifts or [(np.arange(_MINUTES), 1.0)]:
        rhythm[minutes] += factor / len(minutes) if period == "shift" else factor
    periods = (
        rhythm.sum() / {"minute": 1, "hour": 60, "shift": 1}[period] if period not in _DAYS_IN else 1 / _DAYS_IN[period]
    )
    for minutes, factor in _spans("peaks", reading.peaks):
        rhythm[minutes] *= factor
    if not rhythm.any():
        raise InputError("the shifts and peaks leave no time for orders")

    refuse_beyond(most, orders=int(rates.sum() * periods * days))
    count = rng.poisson(rates.sum() * periods * np.ceil(days))
    minutes = _MINUTES * rng.integers(np.ceil(days), size=count) + rng.choice(_MINUTES, count, p=rhythm / rhythm.sum())
    releases = np.sort(60 * (minutes + rng.random(count))[minutes < days * _MINUTES]).round(1)
    pairs: Any = rng.choice(rates.size, len(releases), p=rates.ravel() / rates.sum()) if len(releases) else []
    account.remarks.append(
        f"they are drawn for {days:g} day(s) from rates per {period} (see --set days, shifts, peaks and seed)"
    )
    return [
        {"release": release, "from": names[pair // len(names)], "to": names[pair % len(names)]}
        for release, pair in zip(releases.tolist(), pairs)
    ]


def _period(labels: list[str]) -> str:
    """That a chart's numbers are for."""
    found = (
        name for label in labels for name, words in _PERIODS.items() if re.search(words, fold(label).replace("_", " "))
    )
    return next(found, "hour")


def _spans(key: str, given: str | tuple[str, ...] | None) -> list[tuple[np.ndarray, float]]:
    """The minutes of each span of the day, and its factor."""
    spans = []
    for text in given.split(",") if isinstance(given, str) else given or ():
        found = _SPAN.fullmatch(text.strip().lower())
        if not found or max(int(found[1]), int(found[3])) > 24 or (key == "peaks" and not found[5]):
            example = "10:00-12:00x1.5" if key == "peaks" else "06:00-14:00,14:00-22:00"
            raise InputError(f"{key}: expected times of day, as in {example}, not {text!r:.40}")
        start, end = (60 * int(found[first]) + int(found[first + 1] or 0) for first in (1, 3))
        spans.append(((start + np.arange((end - start) % _MINUTES or _MINUTES)) % _MINUTES, float(found[5] or 1)))
    return spans
