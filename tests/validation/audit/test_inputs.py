import hashlib

import numpy as np
import polars
import pytest

import simval
from simval import ModelError
from simval.files import ReadOptions
from simval.validation.audit.inputs import read_outside
from simval.validation.audit.request import Request
from tests.validation.audit.outside import MODEL

YEARS = [0.0, 1234.5, 7.25]


def amounts(data, **request):
    return read_outside(data, Request(kind="sample", **request)).columns["amount"].tolist()


@pytest.mark.parametrize(
    ("text", "asked"),
    [
        ("loss\n0\n1234.5\n7.25\n", {}),
        ("0.0e+00\n1.2345e+03\n7.25\n", {}),
        ("\n0\n1234,5\n7,25\n", {}),
        ('"","V1"\n"1",0\n"2",1234.5\n"3",7.25\n', {}),
        ("Run 7\n\nTrial;Paid\n1;0\n2;1.234,5\n3;7,25\n", {}),
        ("gross,net,total\n1,0,1\n2,1234.5,2\n9,7.25,9\n", {"view": "net"}),
        ("a,b\n1,0\n2,1234.5\n9,7.25\n", {"column": "b"}),
    ],
)
def test_the_column_of_amounts_is_found(tmp_path, text, asked):
    (tmp_path / "theirs.csv").write_text(text)
    assert amounts(tmp_path / "theirs.csv", **asked) == YEARS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no column is headed 'gross'"),
        ("year,Event ID\n1,2\n", "no column is headed 'gross'"),
        ("loss,amount\n1,2\n", "2 columns are headed 'loss' or 'amount'"),
        ("1\n2\nNA\n4\n", "row 3.*'NA' is not a number"),
        ("1,2\n3,4\n", "no column is headed"),
        ("Our run\nPaid\n1\n", "'Paid' is not a number"),
        ("Paid\n1\n2\n4\n7\n", "column 'Paid': looks like a totals row"),
    ],
)
def test_a_column_is_not_guessed(tmp_path, text, message):
    (tmp_path / "theirs.csv").write_text(text)
    with pytest.raises(ModelError, match=message):
        amounts(tmp_path / "theirs.csv")


def test_workbooks_and_parquet_files_are_recorded_with_their_hash(tmp_path):
    frame = polars.DataFrame({"Note": ["a", "b", "c"], "Annual Loss": YEARS})
    for name, write in (("t.xlsx", frame.write_excel), ("t.parquet", frame.write_parquet)):
        write(tmp_path / name)
        outside = read_outside(str(tmp_path / name), Request(kind="sample"))
        assert outside.columns["amount"].tolist() == YEARS
        assert outside.source.sha256 == hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
        assert outside.source.description.endswith("column 'Annual Loss'; not read: 'Note'")


def test_arrays_and_frames_are_alike():
    records = np.array([(1, x) for x in YEARS], dtype=[("other", int), ("Loss", float)])
    frame = polars.DataFrame({"paid": YEARS})
    for data in (YEARS, np.array(YEARS)[:, None], frame, frame["paid"], records):
        assert amounts(data) == YEARS


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "either a sample"),
        ({"sample": YEARS, "distribution": YEARS}, "either a sample"),
        ({"sample": []}, "has no values"),
        ({"sample": [1, np.nan]}, "missing or infinite, the first at index 1"),
        ({"sample": ["1", "2"]}, "must hold numbers"),
        ({"sample": np.ones((3, 2))}, r"shape \(3, 2\)"),
        ({"sample": YEARS, "view": "nett"}, "Did you mean 'net'"),
        ({"sample": YEARS, "tolerance": 0.01}, "applies to a distribution"),
        ({"sample": YEARS, "reading": {"decimal": ","}}, "applies to a file"),
        ({"sample": "absent.csv"}, "no such file"),
        ({"distribution": YEARS}, "an array of two columns"),
        ({"distribution": ([0, 1], [1])}, "differ in length"),
        ({"distribution": {"loss": YEARS}}, "no column of probabilities"),
        ({"distribution": ([0, 1, 2], [0.5, 0.9, 1])}, "cumulative_column"),
        ({"distribution": {"x": [0, 1, 2], "cdf": [0.9, 0.4, 0]}}, "exceedance_column"),
        ({"distribution": ([0, 1, 2], [50, 40, 10])}, "percentages"),
        ({"distribution": {"x": [1, 2], "sf": [1.2, 0.1]}}, "1.2, and none can be above 1"),
        ({"distribution": {"x": [1, 2], "cdf": [0.5, 1.2]}}, "1.2, and none can be above 1"),
        ({"distribution": {"x": [1, 2], "RP": [0.5, 10]}}, "0.5, and none can be below 1"),
        ({"distribution": {"x": [1, 2], "RP": [10, 5]}}, "fall as its amounts rise"),
        ({"distribution": ([1, 3, 8, 20], [0.5, 0.2, 0.1, 0.01])}, "exceedance_column"),
        ({"distribution": {"x": [1, 2], "RP": [5, 5], "Peril": ["a", "b"]}}, "apart by 'Peril'"),
        ({"distribution": {"x": [1, 2], "sf": [0.1, 0.1], "T": ["AEP", "OEP"]}}, "several sets"),
        ({"sample": {"loss": [1, 2], "RP": [5, 10]}}, "audit it as a distribution"),
        ({"sample": {"year": [1, 1], "loss": [1, 2], "SampleId": [1, 2]}}, "apart by 'SampleId'"),
        ({"sample": {"year": [1, 1], "loss": [2, 2], "event": [7, 7]}}, "'event' 7 in 'year' 1"),
        ({"sample": YEARS, "where": {"Set": 1}}, "where: no column is headed 'Set'"),
        ({"distribution": ([0], [1]), "years": 5}, "applies to a sample"),
        ({"distribution": ([0], [1]), "tolerance": 5}, "0.001 for 0.1%"),
    ],
)
def test_bad_input_is_refused(keywords, message):
    with pytest.raises(ModelError, match=message):
        simval.audit(MODEL, **keywords)


def test_rows_in_memory_are_chosen_as_a_files_are():
    data = {
        "year": [1, 1, 2, 2],
        "loss": [5, np.nan, 7, 8],
        "SampleType": [1.0, 2, 1, 2],
        "seed": 3,
    }
    assert amounts(data, reading=ReadOptions(where={"sampletype": 1})) == [5, 7]
    data["loss"][1] = 6
    assert amounts(data, reading=ReadOptions(check_repeats=False)) == [5, 6, 7, 8]


def test_return_periods_beside_probabilities_need_not_be_finite(tmp_path):
    (tmp_path / "theirs.csv").write_text("x,cdf,Return period\n0,0.5,2\n1,1,Inf\n")
    outside = read_outside(tmp_path / "theirs.csv", Request(kind="distribution"))
    assert outside.columns["cumulative"].tolist() == [0.5, 1]
