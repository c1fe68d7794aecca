import zipfile

import openpyxl
import pytest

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
