"""Tables for a spreadsheet to open."""

import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from agvgym.core.data.instance import tidy
from agvgym.errors import InputError
from agvgym.files import PathLike, write_atomically

if TYPE_CHECKING:
    from pandas import DataFrame

TABLES = ".csv", ".xlsx"
_MOST_ROWS = 2**20


def write_table(path: PathLike, rows: Iterable[Mapping[str, Any]]) -> None:
    """A workbook, or CSV with a byte-order mark, without which Excel garbles names in other scripts."""
    from pandas import DataFrame

    table = DataFrame([tidy(dict(row)) for row in rows], dtype=object)
    if Path(path).suffix.lower() == ".xlsx":
        write_atomically(path, _workbook(table))
    else:
        write_csv(path, table, "utf-8-sig")


def write_csv(path: PathLike, table: "DataFrame", encoding: str = "utf-8") -> None:
    write_atomically(path, table.map(_as_text).to_csv(index=False, float_format="%.15g").encode(encoding))


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value


def _workbook(table: "DataFrame") -> bytes:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from pandas import ExcelWriter

    if len(table) >= _MOST_ROWS:
        raise InputError(f"{len(table):,} rows are more than a workbook holds; write a .csv file")
    with ExcelWriter(buffer := io.BytesIO(), engine="openpyxl") as writer:
        printable = table.replace(ILLEGAL_CHARACTERS_RE, "\ufffd", regex=True)
        printable.to_excel(writer, sheet_name="agvgym", index=False, freeze_panes=(1, 0))
        sheet = writer.sheets["agvgym"]
        for column in sheet.columns:
            longest = max(len(str(cell.value)) for cell in column[:200])
            sheet.column_dimensions[column[0].column_letter].width = min(longest + 2, 30)
            for cell in column:
                if cell.data_type in ("f", "e"):  # a name that only looks like a formula or an error
                    cell.data_type = "s"
    return buffer.getvalue()
