"""Tables as rows of text cells, and CSV files however people save them."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from unicodedata import normalize

from agvgym.errors import InputError
from agvgym.formats.unsupported import no_known_format

MOST_NAMES = 2000  # along a chart
_MOST_CELLS = 5_000_000
_INVISIBLE = str.maketrans("", "", "\0\u200b\ufeff")  # they would make two names of one
_WIDE = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_DOUBTFUL = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # a decimal fraction, or a whole number in thousands


class Stored(str):
    """A cell that a workbook holds as a number, and whose mark is thus beyond doubt."""

    unit = ""  # that its format shows after it


class Uncalculated(str):
    """A formula whose result the workbook does not hold."""

    place = ""


def refuse_uncalculated(cells: Iterable[str]) -> None:
    for cell in cells:
        if isinstance(cell, Uncalculated):
            raise InputError(
                f"{cell.place}: found {cell!r:.40}, a formula that has not been calculated; "
                "open the workbook in a spreadsheet program, and save it"
            )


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
        refuse_uncalculated([cell])
        text = re.sub(r"(?<=\d)[\s'’](?=\d{3}(\D|$))", "", cell.translate(_WIDE)).replace("−", "-")
        decimal = "." if isinstance(cell, Stored) else self.decimal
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
        rows = tidy_rows((f"line {reader.line_num}", cells) for cells in reader)
    except csv.Error as error:
        raise no_known_format(f"line {reader.line_num}: not valid CSV: {error}") from None
    return Sheet("", rows, decimal or decimal_mark(rows, delimiter))


def _agreement(text: str, delimiter: str) -> tuple[bool, int, int]:
    """How well a delimiter fits: whether the lines with words and with numbers split alike, and how many do."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text[:100_000].splitlines()[:200]]
    counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
    fields, agreeing = max(counts.items(), key=lambda item: item[::-1], default=(0, 0))
    return agreeing > 1, agreeing, delimiter != "," and fields > 0


def decimal_mark(rows: list[Row], delimiter: str) -> str | None:
    """The mark that the file's own numbers give away."""
    texts = {cell for row in rows for cell in row.cells if not isinstance(cell, Stored)}
    numbers = [cell for cell in texts if re.fullmatch(r"[+-]?[\d.,]*[.,]\d+", cell)]
    marks = {
        re.findall("[.,]", cell)[-1] for cell in numbers if not re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", cell)
    }
    if not marks and delimiter == "," and not any("," in cell for cell in numbers):
        return "."
    return marks.pop() if len(marks) == 1 else None


def tidy_rows(lines: Iterable[tuple[str, Sequence[str]]]) -> list[Row]:
    rows, count = [], 0
    for place, raw in lines:
        if (count := count + max(len(raw), 1)) > _MOST_CELLS:
            raise InputError(f"{place}: the table has more than {_MOST_CELLS:,} cells")
        cells = [cell if isinstance(cell, Stored | Uncalculated) else _plain(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if (names := len(cells) - cells.count("") - bool(cells and cells[0])) > MOST_NAMES:
            raise InputError(f"{place}: a chart of {names:,} places is above the limit of {MOST_NAMES:,}")
        if cells:
            rows.append(Row(place, cells))
    return rows


def fold(name: str) -> str:
    """A name without the differences that people do not mean."""
    return normalize("NFKC", name).casefold()


def _plain(cell: str) -> str:
    """Cells that look alike are alike."""
    return " ".join(normalize("NFC", cell.translate(_INVISIBLE)).split())
