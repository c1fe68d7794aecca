"""The sheets of a table's file, whichever kind it is."""

from pathlib import Path

from agvgym.errors import unknown
from agvgym.files import decode, read_bytes
from agvgym.formats import strangers
from agvgym.formats.cells import Sheet, read_csv, read_xlsx
from agvgym.formats.reading import Reading, naming, note

WORKBOOK = b"PK\x03\x04"


def read_sheets(path: Path, reading: Reading, used: set[str], picking: bool = True) -> list[Sheet]:
    """Those to use. With `picking`, the setting `sheet` is meant for this file."""
    content = read_bytes(path)
    used.add("decimal")
    with naming(path):
        strangers.refuse_binary(content)
        if not content.startswith(WORKBOOK):
            used.add("encoding")
            return [read_csv(decode(content, reading.encoding), reading.decimal)]
        sheets = read_xlsx(content, reading.decimal)
        if not picking or reading.sheet is None:
            return without_hidden(sheets, [])
        used.add("sheet")
        if picked := [sheet for sheet in sheets if sheet.name == reading.sheet]:
            return picked
        raise unknown("sheet", reading.sheet, [sheet.name for sheet in sheets])


def without_hidden(sheets: list[Sheet], picked: list[Sheet]) -> list[Sheet]:
    """A hidden sheet is often an old version, so it is read only when it is asked for."""
    for sheet in sheets:
        if sheet.hidden and sheet.rows and sheet not in picked:
            note(f"the sheet {sheet.name!r} is hidden, and is not used")
    return [sheet for sheet in sheets if not sheet.hidden]
