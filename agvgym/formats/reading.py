"""The settings that say how to read a file, rather than what is in it."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field

from agvgym.core.data.calendar import Moment, TimeUnit
from agvgym.core.data.instance import Amount, Positive, Record
from agvgym.errors import InputError


def names_files(value: Any) -> bool:
    files = value if isinstance(value, list | tuple) else [value]
    return bool(files) and all(isinstance(file, str | os.PathLike) for file in files)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple | None) else [value]


ALSO_KEYS = {"speed", "start", "time_unit"}


class Reading(Record):
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    sheet: str | None = None
    travel_table: Path | None = None
    setup_table: Path | None = None
    vehicle_table: Path | None = None
    mass_per: Literal["piece", "job"] | None = None  # what a column of masses is for, beside quantities
    number: int | None = None  # which of a file's instances, from 1
    format: Literal["job-shop", "flexible", "shared-time", "flow-shop"] | None = None
    columns: dict[str, str] | None = None  # the header of each that has no usual one
    orders: Annotated[tuple[Path, ...] | None, BeforeValidator(_listed)] = None
    chart_rows: Literal["from", "to"] | None = None  # what the names down the side of a chart are
    x_means: str | None = None  # what an X in a chart stands for: a value, or "blank"
    last_row: Literal["total", "data"] | None = None  # where it is the sum of the others, and does not say so
    priorities: dict[str, Positive] | Literal["weights", "ignore"] | None = None  # the weight of each
    timezone: ZoneInfo | None = None  # of dates that name none
    # These three are also keys of some instances, which get them unless a table has used them.
    speed: Positive | None = None
    start: Moment | None = None
    time_unit: TimeUnit | None = None
    # For a plant.
    days: Positive | None = None  # of orders to draw from a chart of rates
    seed: Annotated[int, Field(ge=0)] | None = None  # of that draw
    shifts: str | tuple[str, ...] | None = None  # the hours in which they come, as in 06:00-14:00,14:00-22:00
    peaks: str | tuple[str, ...] | None = None  # hours in which they come faster, as in 10:00-12:00x1.5
    rows: dict[str, str] | None = None  # by header, the patterns of the log's rows to keep
    bins: Path | None = None  # a table of the station of each of the log's places
    day_starts: time | None = None  # in a log without dates, earlier times of day belong to the next day
    repeats: Literal["keep", "drop"] | None = None  # rows of an order that the log has had
    handling: Amount | None = None  # the time of stations that state none; or a shop's own key
    cell_size: Positive | None = None  # of a map, in metres
    vehicle_type: str | None = None  # of a LIF file
    lift_time: Positive | None = None  # of an imported edge between two levels


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put a file's name before any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


_collected: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_is_quiet = ContextVar("quiet", default=False)


def note(text: str) -> None:
    """Tell the user what was left out or added."""
    if (notes := _collected.get()) is not None:
        notes.append(text)
    if not _is_quiet.get():
        logging.getLogger("agvgym").warning(f"agvgym: {text}")


@contextmanager
def collecting_notes(quiet: bool = False) -> Iterator[list[str]]:
    """Gives the notes of what is read meanwhile. With `quiet`, they are not logged, as for a second reading."""
    notes: list[str] = []
    collecting, quietness = _collected.set(notes), _is_quiet.set(quiet)
    try:
        yield notes
    finally:
        _collected.reset(collecting)
        _is_quiet.reset(quietness)
