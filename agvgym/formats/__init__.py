"""File formats, told apart by content. Each reader gives dicts in the JSON layout."""

import re
from typing import Any

from agvgym.errors import InputError, unknown
from agvgym.files import decode, parse_json
from agvgym.formats import (
    asp_bc,
    from_to_chart,
    job_list,
    lif,
    moving_ai,
    opentcs,
    or_library,
    routing_table,
    shop_text,
    strangers,
    taillard,
)
from agvgym.formats.cells import Sheet, read_csv, read_xlsx
from agvgym.formats.lines import split
from agvgym.formats.reading import Reading, naming
from agvgym.formats.sheets import WORKBOOK, read_sheets, without_hidden
from agvgym.formats.strangers import no_known_format
from agvgym.formats.tables import Chart, find_chart


def parse(content: bytes, reading: Reading, used: set[str], as_plant: bool) -> list[dict[str, Any]]:
    """Each instance of a file. The settings of `reading` that had a say are added to `used`.

    A map is the floor of a grid, unless it is wanted `as_plant`.
    """
    strangers.refuse_binary(content)
    if content.startswith(WORKBOOK):
        used |= {"sheet", "decimal"}
        return [_from_tables(read_xlsx(content, reading.decimal), reading, used)]
    used |= {"encoding", "decimal"} if reading.decimal == "." else {"encoding"}
    text = decode(content, reading.encoding)
    first = next((words for line in text[:100_000].splitlines() if (words := line.partition("#")[0].split())), None)
    if not text.strip():
        raise InputError("the file is empty")
    # JSON has no comments, but its own error says so best. A table's title may begin with a bracket.
    if re.match(r"(\s*//.*\n)*\s*(\{|\[\s*[\[\]{\"\d])", text):
        if not isinstance(data := parse_json(text), dict):
            raise InputError("expected one JSON object, not a list")
        return [lif.parse(data, reading, used) if lif.matches(data) else data]
    if opentcs.matches(text):
        return [opentcs.parse(text)]
    if moving_ai.matches(text) and (as_plant or reading.orders):
        used.add("cell_size")
        return [moving_ai.parse_plant(text, reading.cell_size)]
    if moving_ai.matches(text):
        raise InputError(
            "a map is only a floor: name it under `map` in a grid instance, or in `generate grid --set map=FILE`; "
            "or read it as guide paths with --set problem=plant"
        )
    if asp_bc.matches(text):
        return [asp_bc.parse(text)]
    if taillard.matches(text):
        return _with_travel_table(taillard.parse(text), reading, used)
    if or_library.matches(text):
        used.add("format")
        return _with_travel_table(or_library.parse(text, reading.format), reading, used)
    if first is None or (all(word.isdigit() for word in first[:2]) and 1 < len(first) < 4):
        used.add("format")
        return _with_travel_table([shop_text.parse(split(text), reading.format)], reading, used)
    strangers.refuse_text(text)
    used.add("decimal")
    return [_from_tables([read_csv(text, reading.decimal)], reading, used)]


def _with_travel_table(shops: list[dict[str, Any]], reading: Reading, used: set[str]) -> list[dict[str, Any]]:
    """The text formats name their machines M1, M2 and so on. The table's one other place is the load station."""
    if any("travel" in shop for shop in shops) or not (chart := _travel([], reading, used)):
        return shops
    names = [name.upper() if re.fullmatch(r"m\d+", name) else name for name in chart.names]
    others = [name for name in names if not re.fullmatch(r"M\d+", name)]
    load = {"load": others[0]} if len(others) == 1 else {}
    return [shop | {"locations": names, "travel": chart.values} | load for shop in shops]


def _from_tables(sheets: list[Sheet], reading: Reading, used: set[str]) -> dict[str, Any]:
    if reading.sheet is not None and "sheet" in used and reading.sheet not in (names := [each.name for each in sheets]):
        raise unknown("sheet", reading.sheet, names)
    picked = [sheet for sheet in sheets if sheet.name == reading.sheet]
    visible = without_hidden(sheets, picked)
    chosen = picked or visible
    shops = [sheet for sheet in chosen if routing_table.read(sheet, None)]
    if shops:
        travel = _travel([sheet for sheet in visible if sheet not in shops], reading, used)
        found = [(sheet, routing_table.read(sheet, travel)) for sheet in shops]
    else:
        found = [(sheet, data) for sheet in chosen if (data := job_list.read(sheet) or from_to_chart.read(sheet))]
    if len(found) > 1:
        raise InputError(
            f"the sheets {', '.join(repr(sheet.name) for sheet, _ in found)} all hold a table; "
            "pick one with --set sheet=NAME"
        )
    if not found:
        raise no_known_format(
            "expected JSON, a benchmark's text format, a routing table (job, operation, machine, "
            "time), a job list (duration, energy), or a from-to chart with the same names along its top and side"
        )
    return found[0][1] or {}


def _travel(other_sheets: list[Sheet], reading: Reading, used: set[str]) -> Chart | None:
    """The travel table: from the file that is named for it, or from another sheet of the workbook."""
    if reading.travel_table is None:
        return _only_chart(other_sheets)
    used.add("travel_table")
    sheets = read_sheets(reading.travel_table, reading, used, picking=False)
    with naming(reading.travel_table):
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
