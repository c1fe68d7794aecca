"""Tables for a spreadsheet to open."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from agvgym.core.data.instance import tidy
from agvgym.errors import InputError
from agvgym.files import PathLike, write_atomically

TABLES = ".csv", ".xlsx"
_MOST_ROWS = 2**20


def as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value


def format_csv(rows: Iterable[Mapping[str, Any]]) -> str:
    """With a byte-order mark, without which Excel garbles names in other scripts."""
    records, buffer = list(rows), io.StringIO()
    writer = csv.DictWriter(buffer, list(dict.fromkeys(key for record in records for key in record)))
    writer.writeheader()
    writer.writerows({key: as_text(tidy(value)) for key, value in record.items()} for record in records)
    return "\ufeff" + buffer.getvalue()


def format_xlsx(rows: Iterable[Mapping[str, Any]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.utils import get_column_letter

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return tidy(value)
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        text.data_type = "s"  # even if it looks like a formula
        return text

    records, book, buffer = list(rows), Workbook(write_only=True), io.BytesIO()
    if len(records) >= _MOST_ROWS:
        raise InputError(f"{len(records):,} rows are more than a workbook holds; write a .csv file")
    keys, sheet = list(dict.fromkeys(key for record in records for key in record)), book.create_sheet("agvgym")
    for number, key in enumerate(keys, start=1):
        longest = max(len(str(each)) for each in (key, *(record.get(key) for record in records[:200])))
        sheet.column_dimensions[get_column_letter(number)].width = min(longest + 2, 30)
    sheet.freeze_panes = "A2"
    sheet.append(list(map(cell, keys)))
    for record in records:
        sheet.append([cell(record.get(key)) for key in keys])
    book.save(buffer)
    return buffer.getvalue()


def write_table(path: PathLike, rows: Iterable[Mapping[str, Any]]) -> None:
    write_atomically(path, format_xlsx(rows) if Path(path).suffix.lower() == ".xlsx" else format_csv(rows))
