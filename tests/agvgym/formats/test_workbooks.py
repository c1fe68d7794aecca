import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

import agvgym


def workbook(path, *rows, hidden=()):
    book = openpyxl.Workbook()
    for row in ["job", "operation", "machine", "time", "due"], *rows:
        book.active.append(row)
    sheet = book.create_sheet("old")
    sheet.sheet_state = "hidden"
    for row in hidden:
        sheet.append(row)
    book.save(path)
    return path


def test_the_decimal_mark_is_for_text_cells_only(tmp_path):
    path = workbook(tmp_path / "a.xlsx", ["A", 1, "M", "1,250"], ["A", 2, "M", 1.125])
    assert agvgym.load(path, decimal=",").jobs[0].operations == ({"M": 1.25}, {"M": 1.125})
    with pytest.raises(agvgym.InputError, match="fraction or thousands"):
        agvgym.load(path)


def test_a_formula_that_gave_the_empty_text_is_an_empty_cell(tmp_path):
    draft = workbook(tmp_path / "draft.xlsx", ["A", 1, "M", 3, '=IF(D2>5,20,"")'])
    with zipfile.ZipFile(draft) as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
        for part in old.namelist():
            new.writestr(part, old.read(part).replace(b'<c r="E2"', b'<c r="E2" t="str"'))
    assert agvgym.load(tmp_path / "a.xlsx").jobs[0].due is None
    with pytest.raises(agvgym.InputError, match="found '=IF"):
        agvgym.load(draft)


def test_a_hidden_sheet_is_named(tmp_path, caplog):
    path = workbook(tmp_path / "a.xlsx", ["A", 1, "M", 3], hidden=[[None, "L", "M"], ["L", 0, 4], ["M", 4, 0]])
    assert agvgym.load(path).travel is None and "sheet old (hidden)" in caplog.text


def formatted(path, *times, epoch=CALENDAR_WINDOWS_1900):
    """A job with an operation for each value and number format."""
    book = openpyxl.load_workbook(
        workbook(path, *(["A", number, "M", value] for number, (value, _) in enumerate(times)))
    )
    for row, (_, number_format) in enumerate(times, start=2):
        book.active.cell(row, 4).number_format = number_format
    book.epoch = epoch
    book.save(path)
    return [step["M"] for step in agvgym.load(path, time_unit="minutes", decimal=",").jobs[0].operations]


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize("number_format", ["h:mm", "[h]:mm", "hh:mm:ss"])
def test_a_duration_is_its_stored_number_of_days(tmp_path, number_format, epoch):
    days = [0.25, 1, 1.0625, 59.5, 60.5, 61, 400]
    assert formatted(tmp_path / "a.xlsx", *((day, number_format) for day in days), epoch=epoch) == [
        1440 * day for day in days
    ]


def test_a_unit_in_the_number_format_counts(tmp_path):
    times = (2, '0 "h"'), (30, '0 "min"'), (1.125, r"0.000\ \h"), (90, '0" s/pc";-0'), (7, '0 "pcs"')
    assert formatted(tmp_path / "a.xlsx", *times) == [120, 30, 67.5, 1.5, 7]


@pytest.mark.parametrize("row", [["=A2", 2, "M", 3], ["A", "=B2+1", "M", 3], ["A", 2, "=C2", 3], ["A", 2, "M", "=D2"]])
def test_a_formula_without_a_result_is_refused(tmp_path, row):
    with pytest.raises(agvgym.InputError, match=r"row 3: found '=.*', a formula that has not been calculated"):
        agvgym.load(workbook(tmp_path / "a.xlsx", ["A", 1, "M", 3], row))
