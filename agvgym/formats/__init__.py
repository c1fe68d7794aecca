"""File formats, told apart by content. Each reader gives dicts in the JSON layout."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from agvgym.core.instance import Record
from agvgym.errors import InputError, unknown
from agvgym.files import decode, parse_json, read_bytes
from agvgym.formats import asp_bc, from_to_chart, job_list, moving_ai, routing_table, shop_text, taillard
from agvgym.formats.cells import Sheet, read_csv, read_xlsx
from agvgym.formats.tables import Chart, find_chart


class Reading(Record):
    """The settings that say how to read a file, rather than what is in it."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    travel_table: Path | None = None
    number: int | None = None  # which of a file's instances, from 1
    format: Literal["job-shop", "flexible"] | None = None


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put a file's name before any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def parse(content: bytes, reading: Reading) -> list[dict[str, Any]]:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("an old or encrypted Excel file; save it as xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        return [_from_tables(read_xlsx(content), reading)]
    text = decode(content, reading.encoding)
    first = next((words for line in text[:100_000].splitlines() if (words := line.partition("#")[0].split())), None)
    if not text.strip():
        raise InputError("the file is empty")
    if re.match(r"(\s*//.*\n)*\s*[{\[]", text):  # JSON has no comments, but its own error says so best
        if not isinstance(data := parse_json(text), dict):
            raise InputError("expected one JSON object, not a list")
        return [data]
    if moving_ai.matches(text):
        raise InputError(
            "a map is only a floor: name it under `map` in a grid instance, or in `generate grid --set map=FILE`"
        )
    if taillard.matches(text):
        return taillard.parse(text)
    if asp_bc.matches(text):
        return [asp_bc.parse(text)]
    if first is None or (all(word.isdigit() for word in first[:2]) and 1 < len(first) < 4):
        return [shop_text.parse(text, reading.format)]
    return [_from_tables([read_csv(text, reading.decimal)], reading)]


def _from_tables(sheets: list[Sheet], reading: Reading) -> dict[str, Any]:
    chosen = [sheet for sheet in sheets if reading.sheet in (None, sheet.name)]
    if not chosen:
        raise unknown("sheet", reading.sheet, [sheet.name for sheet in sheets])
    shops = [sheet for sheet in chosen if routing_table.read(sheet, None)]
    if shops:
        travel = _travel([sheet for sheet in sheets if sheet not in shops], reading)
        found = [(sheet, routing_table.read(sheet, travel)) for sheet in shops]
    else:
        found = [(sheet, data) for sheet in chosen if (data := job_list.read(sheet) or from_to_chart.read(sheet))]
    if len(found) > 1:
        raise InputError(
            f"the sheets {', '.join(repr(sheet.name) for sheet, _ in found)} all hold a table; "
            "pick one with --set sheet=NAME"
        )
    if not found:
        raise InputError(
            "no known format: expected JSON, a benchmark's text format, a routing table (job, operation, machine, "
            "time), a job list (duration, energy), or a from-to chart with the same names along its top and side"
        )
    return found[0][1] or {}


def _travel(other_sheets: list[Sheet], reading: Reading) -> Chart | None:
    """The travel table: from the file that is named for it, or from another sheet of the workbook."""
    if reading.travel_table is None:
        return _only_chart(other_sheets)
    content = read_bytes(reading.travel_table)
    with naming(reading.travel_table):
        sheets = (
            read_xlsx(content)
            if content.startswith(b"PK\x03\x04")
            else [read_csv(decode(content, reading.encoding), reading.decimal)]
        )
        if chart := _only_chart(sheets):
            return chart
        raise InputError("expected a travel table, with the same names along its top and side")


def _only_chart(sheets: list[Sheet]) -> Chart | None:
    charts = [chart for sheet in sheets if (chart := find_chart(sheet, blanks_are_zero=False))]
    if len(charts) > 1:
        raise InputError(
            "several sheets could be the travel table; save the right one alone, and --set travel_table=FILE"
        )
    return charts[0] if charts else None
