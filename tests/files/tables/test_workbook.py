"""Workbooks against the cells that xlsxwriter put in them."""

import datetime
import re
import zipfile

import pytest
import xlsxwriter

from simval.distributions.parameters import Text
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


def rewrite(path, sheet=lambda xml: xml, book=lambda xml: xml):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for name, change in (("xl/worksheets/sheet1.xml", sheet), ("xl/workbook.xml", book)):
        parts[name] = change(parts[name])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def calculated(xml):
    return xml.replace(' fullCalcOnLoad="1"', "")


STYLES = {
    "as written": lambda xml: xml,
    "indented": lambda xml: re.sub(r"(?<!<v)><", ">\n  <", xml),
    "prefixed": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "reordered": lambda xml: re.sub(r'<c r="(\w+)"([^>]*)>', r"<c s='0'\2 r='\1'>", xml),
    "unnumbered": lambda xml: re.sub(r'<c r="C\d+"', "<c/><c/><c", xml),
}


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("><f>2*4</f><v>0</v>", "never calculated"),
        ("><f>2*4</f><v></v>", "never calculated"),
        ('><f t="shared" si="0"/>', "never calculated"),
        (' t="str"><f>2*4</f>', "never calculated"),
        (' t="e"><f>1/0</f><v>#DIV/0!</v>', "spreadsheet error"),
    ],
)
def test_a_cell_without_a_true_value_is_refused_however_it_is_spelled(path, style, cell, message):
    write(path, claims=["Loss", 1, ("=2*4", 8)])
    rewrite(path, lambda xml: STYLES[style](xml.replace("><f>2*4</f><v>8</v>", cell)))
    with pytest.raises(ModelError, match=f"row 5, column 'Loss'.*{message}"):
        losses(path)
    assert losses(path, skip_rows=[5]) == [1]


def test_a_calculated_zero_is_read(path):
    write(path, claims=["Loss", 1, ("=2-2", 0)])
    rewrite(path, book=calculated)
    assert losses(path) == [1, 0]


@pytest.mark.parametrize(("first", "rows"), [(0, "3, 4"), (5, "4"), ("", "3, 4")])
def test_every_cell_of_an_array_formula_needs_a_result(path, first, rows):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["Loss", 1])
        sheet.write_array_formula("A3:A4", "{=A2*{5;6}}", None, first)
    with pytest.raises(ModelError, match=rf"never calculated.*skip_rows = \[{rows}\]"):
        losses(path)


def test_a_formula_matters_in_the_columns_that_are_read_or_chosen_by(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([["Loss", "Set"], [3, 1], [4, "=B2"]]):
            sheet.write_row(row, 0, cells)
    assert losses(path) == [3, 4]
    with pytest.raises(ModelError, match=r"row 3, column 'Set'.*never calculated"):
        losses(path, where={"Set": 1})
    with pytest.raises(ModelError, match=r"row 3, column 'Set'.*never calculated"):
        read_table(path, [Column("Set", Text())])


def test_an_error_of_a_newer_kind_is_not_called_damage(path):
    write(path, claims=["Loss", 1, ("=1/0", "#DIV/0!")])
    rewrite(path, lambda xml: xml.replace("#DIV/0!", "#SPILL!"))
    with pytest.raises(ModelError, match=r"spreadsheet error.*row 5|row 5.*spreadsheet error"):
        losses(path)


def test_entities_are_not_expanded(path):
    write(path, claims=["Loss", 1])
    rewrite(path, lambda xml: xml.replace("<worksheet", '<!DOCTYPE a [<!ENTITY b "1">]><worksheet'))
    with pytest.raises(ModelError, match="damaged"):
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
