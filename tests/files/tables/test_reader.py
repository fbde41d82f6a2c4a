"""Text tables against the amounts that were written into them."""

import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simval.distributions.parameters import NON_NEGATIVE, PROBABILITY, Text
from simval.errors import ModelError
from simval.files import Column, ReadOptions, read_table
from simval.files.tables import cells, reader

LOSS = Column("Loss", NON_NEGATIVE)
AMOUNTS = [1234.5, 20.0, 1000000.25]
CLEAN = "Place,Loss\nÅrhus,1234.5\nKøge,20\nRibe,1000000.25\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "claims.csv"

    def read(content, columns=(LOSS,), **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns, ReadOptions(**options))

    return read


def column(*cells):
    return "Id;Loss\n" + "".join(f"a;{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n ,\n", ",\n")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ", " ; ")),
        CLEAN.rstrip(),
        CLEAN.replace("Loss", " LOSS\u00a0"),
        CLEAN.replace("Køge", '"Køge, ""south""\nharbour"'),
        CLEAN.replace("Køge", '5" pipe'),
        '"Fire" claims; Denmark\nExported,2020,by,us\n\n' + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        'Loss,Cause\n"1,234.50",total loss\n20,fire\n"1,000,000.25",fire\n',
        "Loss\n1234,5\n20\n1000000,25\n",
        "Loss\n1,234.5\n20\n1,000,000.25\n",
        column("1.234,5", "20", "1.000.000,25"),
        column("1\u202f234,50 €", "20,- €", "1\u00a0000\u00a0000,25 €"),
        column("$1,234.50", "$ 20", "$1,000,000.25"),
        column("CHF 1'234.50", "CHF 20.-", "CHF 1\u2019000\u2019000.25"),
        column("kr. 1.234,50", "20 kr", "1.000.000,25"),
        column("1,234.5", "20", "10,00,000.25"),
        column("1.2345E+03", "+2e1", "1000000.25"),
        column("1234,5 €", "20 €", "1000000,25 €").encode("cp1252"),
    ],
)
def test_every_way_of_saving_gives_the_clean_amounts(read, content):
    assert read(content).columns["Loss"].tolist() == AMOUNTS


@given(
    st.lists(st.integers(0, 10**14), min_size=1, max_size=6),
    st.sampled_from([(".", ","), (",", "."), (",", " "), (".", "'"), (",", ""), (".", "")]),
    st.integers(0, 4),
)
def test_formatted_amounts_are_read_exactly_or_called_ambiguous(read, units, marks, places):
    amounts = [unit / 10**places for unit in units]
    spelling = str.maketrans({".": marks[0], ",": marks[1]})
    content = column(*(f"{amount:,.{places}f}".translate(spelling) for amount in amounts))
    assert read(content, decimal=marks[0], check_totals=False).columns["Loss"].tolist() == amounts
    try:
        outcome = read(content, check_totals=False).columns["Loss"].tolist()
    except ModelError as error:
        outcome = str(error)
    assert outcome == amounts or "ambiguous" in outcome


@pytest.mark.parametrize(
    ("content", "words", "options", "amounts"),
    [
        (column("5", "1,234"), "row 3, column 'Loss'.*decimal", {"decimal": "."}, [5, 1234]),
        (column("1,234"), 'ambiguous.*decimal = ","', {"decimal": ","}, [1.234]),
        (column("1.234"), 'decimal = "," if it means 1234', {"decimal": ","}, [1234]),
        ('Id,Loss\na,"1,234"\n', "ambiguous", {"decimal": "."}, [1234]),
        ("Id,Loss\na,€1.234\n", "ambiguous", {"decimal": ","}, [1234]),
        (column("1", "", "4"), "row 3.*Loss.*empty_cells", {"empty_cells": "skip"}, [1, 4]),
        (column("1", " ", "4"), "empty", {"empty_cells": "zero"}, [1, 0, 4]),
        (column("1", "n/a"), r"row 3, column 'Loss'.*skip_rows = \[3\]", {"skip_rows": [3]}, [1]),
        (column("-1", "2", "(3)", "4-"), r"negative.*\[2, 4, 5\]", {"skip_rows": [2, 4, 5]}, [2]),
        (column("1", "4") + "Total;5\n", "row 4.*Loss.*totals", {"skip_rows": [4]}, [1, 4]),
        ("Id;Loss\n2020 Total;9\nb;4\n", "row 2.*totals", {"skip_rows": [2]}, [4]),
        ("Id;Loss;X\na;9;Sum:\nb;4;\n", "row 2.*totals", {"skip_rows": [2]}, [4]),
        (column(10.01, 20, 40, 70), "row 5.*sum of", {"skip_rows": [5]}, [10.01, 20, 40]),
        (column(7, 1, 2, 4), "row 2.*check_totals", {"check_totals": False}, [7, 1, 2, 4]),
        ("Loss\nLoss\n3\n", "header_row = 2", {"header_row": 2}, [3]),
        ("Id,Loss\na,3\nSource: us\n", "row 3.*1 cell", {"skip_rows": [3]}, [3]),
        ("\nT\n\nId,Loss\n\na,x\nb,3\n", "row 6,", {"skip_rows": [6]}, [3]),
        ("Loss,A;B\n1,x;y\n", "separator", {"separator": ","}, [1]),
    ],
)  # fmt: skip
def test_a_doubt_is_refused_and_the_named_option_settles_it(read, content, words, options, amounts):
    with pytest.raises(ModelError, match=f"claims.csv: .*{words}"):
        read(content)
    assert read(content, **options).columns["Loss"].tolist() == amounts


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Id,Loss\na,1,234.5\n", "row 2.*3 cells"),
        ("Id,Loss,\na,1,5\n", "row 2.*3 cells"),
        ("Id,Loss,Note\na,1,234.5,\n", "row 2.*4 cells"),
        ("Id,Loss,Year\n250,2020\n", "row 2.*2 cells"),
        ('Id,Loss\na,1\n"b,2\nc,3\n', "row 3: a quote"),
        (column("1.5", "2,5"), "row 3.*same decimal mark"),
        (column("$1", "€2"), "row 3.*one currency"),
        (column("5%", "7"), "row 3.*%"),
        *((column(cell), "row 2.*not a number") for cell in
          ("NaN", "inf", "1.5k", "12,34,5", "1 2", "2020-01-03", "1.2.2020", "-", "$", "-(5)")),
        (column("1e999"), "row 2.*must be"),
        ("Id,Losses\na,1\n", "Did you mean 'Losses'"),
        ("Title\nId;Loss (EUR)\na;1\n", r"Did you mean 'Loss \(EUR\)'"),
        ("loss,LOSS\n1,2\n", "2 columns are headed"),
        ("Id,Loss\n\n", "no rows"),
        ("", "empty"),
        (b"\x00\x01\x02\xff\x03\x04", "not a text file"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
    ],
)  # fmt: skip
def test_what_cannot_be_read_with_certainty_is_refused(read, content, words):
    with pytest.raises(ModelError, match=words):
        read(content)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sheet": "a"}, "sheet: does not apply"),
        ({"skip_rows": [9]}, "no row 9"),
        ({"decimal": ","}, 'not a number with decimal = ","'),
        ({"decimal": "comma"}, "decimal: must be"),
        ({"encoding": "rot13"}, "not a known encoding"),
        ({"encoding": "ascii"}, "not valid text"),
        ({"header_row": 2}, "no column is headed"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(read, options, words):
    with pytest.raises(ModelError, match=words):
        read(CLEAN, **options)


def test_three_decimals_between_commas_are_decimals(read):
    assert read("Id,Loss\na,1.234\nb,2.500\n").columns["Loss"].tolist() == [1.234, 2.5]


def test_a_named_code_page_finds_its_header(read):
    content, columns = "Škoda č\n5\n".encode("cp1250"), [Column("škoda č")]
    with pytest.raises(ModelError, match="encoding"):
        read(content, columns)
    assert read(content, columns, encoding="cp1250").columns["škoda č"].tolist() == [5]


def test_text_optional_and_blank_columns(read):
    columns = [
        Column("id", Text()),
        Column("kind", ("life", "fire")),
        Column("chance", PROBABILITY),
        Column("limit", NON_NEGATIVE, optional=True, blank=np.inf),
        Column("deductible", optional=True),
    ]
    content = "Id;Kind;Chance;Limit\n007;LIFE;0,07 %;\n\n8;fire;57%;5\n"
    table = read(content, columns)
    assert {name: values.tolist() for name, values in table.columns.items()} == {
        "id": ["007", "8"],
        "kind": ["life", "fire"],
        "chance": [0.0007, 0.57],
        "limit": [np.inf, 5],
    }
    assert table.rows.tolist() == [2, 4]
    assert "no column 'deductible'" in table.description
    with pytest.raises(ModelError, match=r"row 4, column 'kind'.*one of life, fire"):
        read(content.replace("fire", "motor"), columns)


def test_the_description_accounts_for_every_row(read):
    content = "Claims\nId;Loss\na;1.234,5 €\n\nb;\nc;x\n".encode("cp1252")
    table = read(content, skip_rows=[6], empty_cells="skip")
    assert table.sha256 == hashlib.sha256(content).hexdigest()
    assert table.description.split("; ") == [
        "1 row read",
        "text in Windows-1252 (assumed)",
        "separated by semicolons",
        "header in row 2",
        "left out by skip_rows: 6",
        "1 empty row passed over",
        "1 row with empty cells left out",
        "column 'Loss' (currency sign € removed, decimal comma, thousands separators)",
    ]


def test_a_long_table_keeps_every_digit_and_row_number(read):
    amounts = np.random.default_rng(1).lognormal(0, 5, 20_001).tolist()
    assert read(column(*amounts)).columns["Loss"].tolist() == amounts
    with pytest.raises(ModelError, match="row 20003,"):
        read(column(*amounts, "x"))


def test_limits(read, monkeypatch):
    with pytest.raises(ModelError, match="own line"):
        read("Loss," * 300_000)
    with pytest.raises(ModelError, match="16,384 columns"):
        read("Loss," * 20_000)
    monkeypatch.setattr(cells, "MOST_CELLS", 7)
    with pytest.raises(ModelError, match="cells"):
        read(CLEAN)
    monkeypatch.setattr(reader, "MOST_TABLE_BYTES", 10)
    with pytest.raises(ModelError, match="limit is"):
        read(CLEAN)
