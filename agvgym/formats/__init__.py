"""File formats, told apart by content. Each reader gives dicts in the JSON layout."""

import re
from collections.abc import Mapping
from typing import Any

from agvgym.core.data.calendar import SECONDS_IN
from agvgym.errors import InputError
from agvgym.files import decode, parse_json
from agvgym.formats import (
    asp_bc,
    moving_ai,
    or_library,
    shop_text,
    taillard,
    unsupported,
)
from agvgym.formats.layouts import lif, nav2, open_rmf, opentcs
from agvgym.formats.lines import split
from agvgym.formats.tables import travel, workbook
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import read_csv
from agvgym.formats.tables.sheets import WORKBOOK
from agvgym.formats.tables.xlsx import read_xlsx


def parse(content: bytes, account: Account, changes: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each instance of a file. `changes` are the user's settings for them, which tell what a map or a log is for."""
    reading, used = account.reading, account.heard
    unsupported.refuse_binary(content)
    if content.startswith(WORKBOOK):
        used |= {"sheet", "decimal"}
        return [workbook.read(read_xlsx(content, reading.decimal), account, changes)]
    used |= {"encoding", "decimal"} if reading.decimal == "." else {"encoding"}
    text = decode(content, reading.encoding)
    first = next((words for line in text[:100_000].splitlines() if (words := line.partition("#")[0].split())), None)
    if not text.strip():
        raise InputError("the file is empty")
    # JSON has no comments, but its own error says so best. A table's title may begin with a bracket.
    if re.match(r"(\s*//.*\n)*\s*(\{|\[\s*[\[\]{\"\d])", text):
        if not isinstance(data := parse_json(text), dict):
            raise InputError("expected one JSON object, not a list")
        if nav2.matches(data):
            return [nav2.parse(data, reading)]
        return [lif.parse(data, reading, used) if lif.matches(data) else data]
    if open_rmf.matches(text):
        return [open_rmf.parse(text, reading, used)]
    if opentcs.matches(text):
        return [opentcs.parse(text, reading, used)]
    if moving_ai.matches(text) and (changes.get("problem") == "plant" or reading.orders):
        used.add("cell_size")
        return [moving_ai.parse_plant(text, reading.cell_size)]
    if moving_ai.matches(text):
        raise InputError(
            "a map is only a floor: name it under `map` in a grid instance, or in `generate grid --set map=FILE`; "
            "or read it as guide paths with --set problem=plant"
        )
    if reading.format == "flow-shop":
        used.add("decimal")
        return [workbook.read([read_csv(text, reading.decimal)], account, changes)]
    if asp_bc.matches(text):
        return [asp_bc.parse(text)]
    if taillard.matches(text):
        return _with_travel_table(taillard.parse(text), account)
    if or_library.matches(text):
        used.add("format")
        return _with_travel_table(or_library.parse(text, reading.format), account)
    if first is None or (all(word.isdigit() for word in first[:2]) and 1 < len(first) < 4):
        used.add("format")
        lines = split(text)
        shop = None if reading.format else taillard.parse_untitled(lines)
        return _with_travel_table([shop or shop_text.parse(lines, reading.format)], account)
    unsupported.refuse_text(text)
    used.add("decimal")
    return [workbook.read([read_csv(text, reading.decimal)], account, changes)]


def _with_travel_table(shops: list[dict[str, Any]], account: Account) -> list[dict[str, Any]]:
    """The text formats name their machines M1, M2 and so on. The table's one other place is the load station."""
    if any("travel" in shop for shop in shops):
        return shops
    machines = max(
        int(name[1:]) for shop in shops for job in shop["jobs"] for each in job["operations"] for name in each
    )
    if not (table := travel.from_file(account, account.reading.speed, machines)):
        return shops
    names = [name.upper() if re.fullmatch(r"m\d+", name) else name for name in table[0]]
    others = [name for name in names if not re.fullmatch(r"M\d+", name)]
    load = {"load": others[0]} if len(others) == 1 else {}
    unit = account.reading.time_unit or ("minutes" if "speed" in account.heard else None)
    times = [[way.within(SECONDS_IN.get(unit or "")) for way in row] for row in table[1]]
    account.read.append(f"travel between {len(names)} places" + (f", in {unit}" if unit else ""))
    return [shop | {"locations": names, "travel": times} | load for shop in shops]
