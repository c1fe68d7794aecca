"""The sheets of a table's file, whichever kind it is."""

from pathlib import Path

from agvgym.errors import unknown
from agvgym.files import decode, read_bytes
from agvgym.formats import unsupported
from agvgym.formats.reading import naming
from agvgym.formats.tables.account import Account
from agvgym.formats.tables.cells import Sheet, read_csv
from agvgym.formats.tables.xlsx import read_xlsx

WORKBOOK = b"PK\x03\x04"


def read_sheets(path: Path, account: Account, pick: str | None = None) -> list[Sheet]:
    """Those to use: the visible ones, or the one of a workbook that is picked."""
    content, reading = read_bytes(path), account.reading
    account.heard.add("decimal")
    with naming(path):
        unsupported.refuse_binary(content)
        if not content.startswith(WORKBOOK):
            account.heard.add("encoding")
            return [read_csv(decode(content, reading.encoding), reading.decimal)]
        sheets = visible(read_xlsx(content, reading.decimal), pick, account)
        chosen = [sheet for sheet in sheets if pick in (None, sheet.name)]
        name_the_rest(sheets, chosen, account)
        return chosen


def visible(sheets: list[Sheet], pick: str | None, account: Account) -> list[Sheet]:
    """A hidden sheet is often an old version, so it is read only when it is asked for."""
    if pick is not None:
        if pick not in (names := [sheet.name for sheet in sheets]):
            raise unknown("sheet", pick, names)
        account.heard.add("sheet")
    hidden = [sheet for sheet in sheets if sheet.hidden and sheet.name != pick]
    account.unused += [f"sheet {sheet.name} (hidden)" for sheet in hidden if sheet.rows]
    return [sheet for sheet in sheets if sheet not in hidden]


def name_the_rest(sheets: list[Sheet], used: list[Sheet], account: Account) -> None:
    account.unused += [f"sheet {sheet.name}" for sheet in sheets if sheet.rows and sheet not in used]
