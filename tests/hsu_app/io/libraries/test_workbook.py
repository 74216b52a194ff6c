import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

from hsu_app import HsuError, read_library
from hsu_app.core import limits
from hsu_app.io.libraries.tables.workbook import _rows

SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.append(["wavelength", "grass", "soil"])
    for k in range(12):
        book.active.append([400 + 50 * k, 0.1 + 0.01 * k, 0.3 - 0.01 * k])
    return book


def test_far_cells_that_are_only_formatted_are_no_part_of_the_table(book, tmp_path):
    book.active["XFD5"].font = book.active["A2000"].font = Font(bold=True)
    book.save(path := tmp_path / "library.xlsx")
    assert [each.name for each in read_library(path)] == ["grass", "soil"]
    saved = openpyxl.load_workbook(path, read_only=True)
    assert [len(row) for row in _rows(saved.active, path)] == [3] * 13
    saved.close()


def test_a_blank_row_inside_the_table_keeps_the_rows_numbers(book, tmp_path):
    book.active.insert_rows(5)
    book.save(path := tmp_path / "library.xlsx")
    assert len(read_library(path)[0].values) == 12
    book.active["B9"] = "oops"
    book.save(path)
    with pytest.raises(HsuError, match="Line 9"):
        read_library(path)


@pytest.mark.parametrize(("limit", "value"), [("MAX_SHEET_ROWS", 12), ("MAX_SHEET_CELLS", 38)])
def test_a_sheet_over_a_limit_is_refused(book, tmp_path, monkeypatch, limit, value):
    book.save(path := tmp_path / "library.xlsx")
    monkeypatch.setattr(limits, limit, value + 1)
    assert len(read_library(path)) == 2
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(HsuError, match="over the limit"):
        read_library(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused(book, tmp_path, encoding):
    book.save(tmp_path / "plain.xlsx")
    path = tmp_path / "library.xlsx"
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(path, "w") as changed:
        for name in plain.namelist():
            content = plain.read(name)
            if name == SHEET:
                sheet = content.decode().replace("<v>400</v>", "<v>&nm;</v>")
                content = f'<!DOCTYPE worksheet [<!ENTITY nm "400">]>{sheet}'.encode(encoding)
            changed.writestr(name, content)
    with pytest.raises(HsuError, match="entities"):
        read_library(path)
