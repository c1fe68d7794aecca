"""CSV and xlsx files as rows of text cells, however people save them."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from unicodedata import normalize

from agvgym.errors import InputError
from agvgym.files import MOST_BYTES
from agvgym.formats.strangers import no_known_format

MOST_NAMES = 2000  # along a chart
_MOST_CELLS = 5_000_000
_INVISIBLE = str.maketrans("", "", "\0\u200b\ufeff")  # they would make two names of one
_WIDE = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_DOUBTFUL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # a decimal fraction, or a whole number in thousands


class _Stored(str):
    """A cell that a workbook holds as a number, and whose mark is thus beyond doubt."""


@dataclass(eq=False)
class Row:
    place: str  # such as "line 4"
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")


@dataclass(eq=False)
class Sheet:
    """The rows that hold something."""

    name: str
    rows: list[Row]
    decimal: str | None  # the decimal mark, where it is known
    hidden: bool = False

    def number(self, row: Row, cell: str, what: str) -> float:
        if cell.isascii() and cell.isdigit() and len(cell) < 20:
            return float(cell)
        text = re.sub(r"(?<=\d)[\s'’](?=\d{3}(\D|$))", "", cell.translate(_WIDE)).replace("−", "-")
        decimal = "." if isinstance(cell, _Stored) else self.decimal
        if decimal is None and _DOUBTFUL.fullmatch(text):
            raise row.error(f"{text} may be a fraction or thousands; settle it with --set decimal=. or --set decimal=,")
        mark = decimal or ("," if "," in text else ".")
        group = re.escape("." if mark == "," else ",")
        if not re.fullmatch(
            rf"[+-]?((\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?", text, re.ASCII
        ):
            raise row.error(f"expected a number for {what}, found {cell!r:.40}")
        value = float(re.sub(group, "", text).replace(",", "."))
        if value < 0 or not math.isfinite(value):
            raise row.error(f"{what} must be 0 or more, not {text:.40}")
        return value

    def number_or_none(self, row: Row, cell: str) -> float | None:
        try:
            return self.number(row, cell, "") if cell[-1:].isdigit() else None
        except InputError:
            return None


def read_csv(text: str, decimal: str | None) -> Sheet:
    hint = re.match(r'"?sep=(.)"?\s*?(\r\n|\r|\n)', text)
    body = "\n" + text[hint.end() :] if hint else text
    delimiter = hint[1] if hint else max(";\t,|", key=lambda mark: _agreement(body, mark))
    reader = csv.reader(io.StringIO(body, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows = _tidy((f"line {reader.line_num}", cells) for cells in reader)
    except csv.Error as error:
        raise no_known_format(f"line {reader.line_num}: not valid CSV: {error}") from None
    return Sheet("", rows, decimal or _decimal_mark(rows, delimiter))


def _agreement(text: str, delimiter: str) -> tuple[bool, int, int]:
    """How well a delimiter fits: whether the lines with words and with numbers split alike, and how many do."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text[:100_000].splitlines()[:200]]
    counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
    fields, agreeing = max(counts.items(), key=lambda item: item[::-1], default=(0, 0))
    return agreeing > 1, agreeing, delimiter != "," and fields > 0


def _decimal_mark(rows: list[Row], delimiter: str) -> str | None:
    """The mark that the file's own numbers give away."""
    texts = {cell for row in rows for cell in row.cells if not isinstance(cell, _Stored)}
    numbers = [cell for cell in texts if re.fullmatch(r"[+-]?[\d.,]*[.,]\d+", cell)]
    marks = {
        re.findall("[.,]", cell)[-1] for cell in numbers if not re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", cell)
    }
    if not marks and delimiter == "," and not any("," in cell for cell in numbers):
        return "."
    return marks.pop() if len(marks) == 1 else None


def read_xlsx(content: bytes, decimal: str | None) -> list[Sheet]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > 4 * MOST_BYTES:
            raise InputError(f"the workbook unpacks to more than {4 * MOST_BYTES >> 20} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False)
            )
            return [_read_sheet(*pair, decimal) for pair in zip(values.worksheets, formulas.worksheets)]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise no_known_format(f"not a readable xlsx workbook: {error!s:.100}") from None


def _read_sheet(values: Any, formulas: Any, decimal: str | None) -> Sheet:
    values.reset_dimensions(), formulas.reset_dimensions()
    lines = _unmerged((list(map(_text, *pair)) for pair in zip(values.rows, formulas.values)), _merges(values))
    rows = _tidy((f"sheet {values.title!r}, row {number}", cells) for number, cells in enumerate(lines, start=1))
    return Sheet(values.title, rows, decimal or _decimal_mark(rows, ""), values.sheet_state != "visible")


def _merges(sheet: Any) -> dict[int, list[tuple[int, int]]]:
    """By their first row: the column and the last row. In its quick mode, openpyxl does not read them."""
    from openpyxl.utils import range_boundaries

    merges: dict[int, list[tuple[int, int]]] = {}
    with sheet._get_source() as source:
        for area in re.findall(rb'<(?:\w+:)?mergeCell [^>]*?ref="(\w+:\w+)"', source.read()):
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


def _text(cell: Any, formula: Any) -> str:
    """A formula that was never calculated shows as itself. One whose result is the empty text is an empty cell."""
    value = formula if cell.value is None and cell.data_type != "str" else cell.value
    if isinstance(value, datetime) and value.year <= 1900:  # more than a day, in a format for the time of day
        value -= datetime(1899, 12, 31)
    if isinstance(value, float):
        return _Stored(int(value) if value.is_integer() else value)
    return "" if value is None else str(value)


def _tidy(lines: Iterable[tuple[str, Sequence[str]]]) -> list[Row]:
    rows, count = [], 0
    for place, raw in lines:
        if (count := count + max(len(raw), 1)) > _MOST_CELLS:
            raise InputError(f"{place}: the table has more than {_MOST_CELLS:,} cells")
        cells = [cell if isinstance(cell, _Stored) else _plain(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if (names := len(cells) - cells.count("") - bool(cells and cells[0])) > MOST_NAMES:
            raise InputError(f"{place}: a chart of {names:,} places is above the limit of {MOST_NAMES:,}")
        if cells:
            rows.append(Row(place, cells))
    return rows


def _plain(cell: str) -> str:
    """Cells that look alike are alike."""
    return " ".join(normalize("NFC", cell.translate(_INVISIBLE)).split())
