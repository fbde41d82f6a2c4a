"""Workbooks against the cells that xlsxwriter put in them."""

import datetime
import zipfile

import pytest
import xlsxwriter

from simval.errors import ModelError
from simval.files import Column, ReadOptions, read_table
from simval.files.tables import workbook


@pytest.fixture
def path(tmp_path):
    return tmp_path / "claims.xlsx"


def write(path, **sheets):
    """Each list goes down column C from row 3, below a title. A tuple is a formula and result."""
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            if cells:
                sheet.write("B2", "Fire claims")
            for row, cell in enumerate(cells, start=2):
                if isinstance(cell, tuple):
                    sheet.write_formula(row, 2, cell[0], None, cell[1])
                else:
                    sheet.write(row, 2, cell)


def losses(path, **options):
    return read_table(path, [Column("Loss")], ReadOptions(**options)).columns["Loss"].tolist()


def test_numbers_keep_every_digit(path):
    amounts = [1.234, 1.23456789012345e-12, 123456789.123456, 7]
    write(path, empty=[], notes=["Remark", 1], claims=[" LOSS", None, *amounts, ("=2*4", 8)])
    assert losses(path) == [*amounts, 8]


def test_the_decimal_mark_applies_to_text_cells_only(path):
    write(path, claims=["Loss", 1.234, "1.234"])
    with pytest.raises(ModelError, match=r"row 5, column 'Loss'.*ambiguous"):
        losses(path)
    assert losses(path, decimal=",") == [1.234, 1234]


@pytest.mark.parametrize("after", [[], [3]])
@pytest.mark.parametrize("cell", [True, datetime.date(2020, 1, 3), ("=1/0", "#DIV/0!"), "n/a"])
def test_a_cell_that_is_no_number_is_neither_converted_nor_dropped(path, cell, after):
    write(path, claims=["Loss", 1, cell, *after])
    with pytest.raises(ModelError, match=r"row 5, column 'Loss'.*not a number"):
        losses(path)
    assert losses(path, skip_rows=[5]) == [1, *after]


def test_a_formula_without_a_result_is_not_an_empty_row(path):
    write(path, claims=["Loss", 1, ("=2*4", 8)])
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(b"<v>8</v>", b"<v></v>"))
    with pytest.raises(ModelError, match=r"row 5.*never calculated"):
        losses(path)


def test_two_sheets_with_the_column_need_a_choice(path):
    write(path, old=["Loss", 1], new=["Loss", 2])
    with pytest.raises(ModelError, match='sheet = "old"'):
        losses(path)
    with pytest.raises(ModelError, match="Did you mean 'new'"):
        losses(path, sheet="neww")
    assert losses(path, sheet="New") == [2]


def test_limits_come_before_the_allocation(path, monkeypatch):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["Loss", 1])
        sheet.write("XFD1048576", "stray")
    with pytest.raises(ModelError, match="1,048,576 rows and 16,384 columns"):
        losses(path)
    monkeypatch.setattr(workbook, "MOST_UNPACKED_BYTES", 100)
    with pytest.raises(ModelError, match="unpacks"):
        losses(path)
