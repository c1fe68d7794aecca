"""Workbooks as rows of text cells. A number's format tells its unit, or that it is a date or a duration."""

import io
import posixpath
import re
import warnings
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from functools import cache
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from agvgym.errors import InputError
from agvgym.files import MOST_BYTES
from agvgym.formats.tables.cells import Sheet, Stored, Uncalculated, decimal_mark, tidy_rows
from agvgym.formats.tables.units import METRES, SECONDS
from agvgym.formats.unsupported import no_known_format

# Fewer days are a duration: in a format that shows the date, and in one that shows only the time of day.
_FIRST_DATE, _FIRST_HIDDEN_DATE = 367, 10_000


def read_xlsx(content: bytes, decimal: str | None) -> list[Sheet]:
    import openpyxl

    try:
        archive = ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in archive.infolist()) > 4 * MOST_BYTES:
            raise InputError(f"the workbook unpacks to more than {4 * MOST_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            values = openpyxl.load_workbook(_without_styles(archive), read_only=True, data_only=True)
            written, parts = openpyxl.load_workbook(io.BytesIO(content), read_only=True), _parts_of_sheets(archive)
            return [
                _read_sheet(sheet, other, _merges(archive.read(parts[sheet.title])), decimal)
                for sheet, other in zip(values.worksheets, written.worksheets)
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise no_known_format(f"not a readable xlsx workbook: {error!s:.100}") from None


def _without_styles(archive: ZipFile) -> io.BytesIO:
    """So that openpyxl gives numbers as they are stored. Its dates cannot be turned back into durations."""
    with ZipFile(buffer := io.BytesIO(), "w") as copy:
        for name in set(archive.namelist()) - {"xl/styles.xml"}:
            copy.writestr(name, archive.read(name))
    return buffer


def _parts_of_sheets(archive: ZipFile) -> dict[str, str]:
    def links(part: str) -> list[tuple[str, str, str]]:
        folder, name = posixpath.split(part)
        found = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        targets = (posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/") for link in found)
        return [(link.attrib["Id"], link.attrib["Type"], target) for link, target in zip(found, targets)]

    book = next(target for _, kind, target in links("") if kind.endswith("/officeDocument"))
    targets = {key: target for key, _, target in links(book)}
    sheets = ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
    return {
        each.attrib["name"]: targets.get(key, "") for each in sheets for name, key in each.items() if name[-3:] == "}id"
    }


def _read_sheet(values: Any, written: Any, merges: dict[int, list[tuple[int, int]]], decimal: str | None) -> Sheet:
    values.reset_dimensions()
    written.reset_dimensions()
    place, epoch = f"sheet {values.title!r}, row", values.parent.epoch
    lines = ([_text(*cells, epoch, place) for cells in zip(*pair)] for pair in zip(values.rows, written.rows))
    rows = tidy_rows((f"{place} {number}", cells) for number, cells in enumerate(_unmerged(lines, merges), start=1))
    return Sheet(values.title, rows, decimal or decimal_mark(rows, ""), values.sheet_state != "visible")


def _merges(sheet: bytes) -> dict[int, list[tuple[int, int]]]:
    """By their first row: the column and the last row. In its quick mode, openpyxl does not read them."""
    from openpyxl.utils import range_boundaries

    merges: dict[int, list[tuple[int, int]]] = {}
    for area in re.findall(rb'<(?:\w+:)?mergeCell [^>]*?ref="(\w+:\w+)"', sheet):
        column, first, _, last = range_boundaries(area.decode())
        merges.setdefault(first, []).append((column - 1, last))
    return merges


def _unmerged(lines: Iterable[list[str]], merges: dict[int, list[tuple[int, int]]]) -> Iterator[list[str]]:
    """A merged cell fills each of its rows that holds anything else."""
    reaching: dict[int, tuple[int, str]] = {}
    for number, cells in enumerate(lines, start=1):
        for column, (last, text) in reaching.items():
            if number <= last and any(cells):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
        reaching |= {column: (last, cells[column]) for column, last in merges.get(number, ()) if column < len(cells)}
        yield cells


def _text(cell: Any, written: Any, epoch: datetime, place: str) -> str:
    """`cell` has the value, and `written` the formula and the format."""
    if cell.value is None and cell.data_type != "str" and written.data_type == "f":  # "str" is an empty result
        formula = Uncalculated(getattr(written.value, "text", written.value))
        formula.place = f"{place} {written.row}"
        return formula if re.search(r"[\d(]", formula) else str(formula)  # libraries take any "=name" for a formula
    if type(value := cell.value) not in (int, float):
        return "" if value is None else str(value)
    first_date, unit = _meaning(written.number_format or "")
    if first_date and 0 <= value < 2_900_000:  # the calendar ends in the year 9999
        from openpyxl.utils.datetime import from_excel

        if value < first_date:
            return str(timedelta(milliseconds=round(value * 86_400_000)))
        is_whole_day = value % 1 == 0 and "h" not in written.number_format.lower()
        return str(from_excel(value, epoch).date() if is_whole_day else from_excel(value, epoch))
    number = Stored(int(value) if float(value).is_integer() else value)
    number.unit = unit
    return number


@cache
def _meaning(number_format: str) -> tuple[float, str]:
    """For a format of time, the least number that is a date; for any other 0, and the unit that it shows."""
    from openpyxl.styles.numbers import is_date_format, is_timedelta_format

    literal, first = r'"([^"]*)"|\\(.)', number_format.split(";")[0]
    codes = re.sub(literal, "", first)
    if is_timedelta_format(codes):
        return float("inf"), ""
    if is_date_format(codes):
        shows_date = re.search("[dy]", re.sub(r"\[.*?\]", "", codes), re.IGNORECASE)
        return _FIRST_DATE if shows_date else _FIRST_HIDDEN_DATE, ""
    unit, _, per = "".join(map("".join, re.findall(literal, first))).strip(" .").casefold().partition("/")
    is_scaled = re.search(r"%|,\s*$|\[[<>=]", codes)  # it shows another number than it holds, or not always this unit
    if is_scaled or (unit not in SECONDS and unit not in METRES):
        return 0, ""
    return 0, f"{unit}/{per}" if per in SECONDS else unit
