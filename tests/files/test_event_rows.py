"""Which rows of a table count: `where`, repeated events, and lines that share a file."""

import io

import numpy as np
import polars as pl
import pytest

import simval
from simval.errors import ModelError
from simval.files.shared_events import shared_event_cautions

STACKED = (
    "EventId,SampleType,Rate,Loss\n1,1,0.1,100\n1,2,0.1,110\n2,1,0.01,1000\n2,2,0.01,950\n"
    "3,1,0.02,400\n3,2,0.02,420\n"
)
EVENTS = 'events = {{ file = "t"{} }}'
CLAIMS = (
    'count = {{ family = "poisson", mean = 1 }}\n'
    'size = {{ family = "empirical", file = "t", column = "Loss"{} }}'
)
POLICIES = 'portfolio = {{ file = "t", claim_probability = "Rate", amount = "Loss"{} }}'


@pytest.fixture
def load(tmp_path):
    def load(table, *options, line=EVENTS):
        (tmp_path / "t").write_bytes(table.encode() if isinstance(table, str) else table)
        lines = (
            f'[[line]]\nname = "l{number}"\n{line.format(option and ", " + option)}\n'
            for number, option in enumerate(options or [""])
        )
        (tmp_path / "model.toml").write_text("".join(lines))
        return simval.load(tmp_path / "model.toml")

    return load


def mean(model):
    return np.dot(model.lines[0].events.rate, model.lines[0].events.loss)


@pytest.mark.parametrize("kind", ["csv", "excel", "parquet"])
def test_stacked_rows_are_refused_chosen_or_kept(load, kind):
    file = io.BytesIO()
    frame = pl.read_csv(STACKED.encode()).cast({"SampleType": pl.Float64})
    getattr(frame, f"write_{kind}")(file)
    with pytest.raises(ModelError, match=r"'EventId' 1 is repeated.*'SampleType' \(1(.0)?, 2"):
        load(file.getvalue())
    for option, expected in (
        ("where = { SampleType = 1 }", 28),
        ("where = { sampletype = 2.0 }", 28.9),
        ("check_repeats = false", 56.9),
    ):
        assert mean(load(file.getvalue(), option)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("line", "expected"), [(EVENTS, 28.9), (CLAIMS, 1480 / 3), (POLICIES, 28.9)]
)
def test_where_stands_beside_any_file_and_is_recorded(load, line, expected):
    with pytest.raises(ModelError, match=r"where = \{ SampleType = 1 \}"):
        load(STACKED, line=line)
    model = load(STACKED, "where = { SampleType = 2 }", line=line)
    assert simval.solve(model)["gross"].mean() == pytest.approx(expected)
    assert "where SampleType = 2, with 3 other rows left out" in model.sources[1].description


@pytest.mark.parametrize(
    ("heading", "rows", "message"),
    [
        ("Event No.,Peril", ["7,WS", "7,EQ"], r"""'Peril' \("WS", "EQ"\).*Peril = "WS" """),
        ("event_id,SDLoss,Row,type", ["7,3,1,1", "7,4,2,2", "8,3,3,1"], r"by 'type' \(1, 2\);"),
        ("ID,SummaryId,SampleId", ["7,1,-1", "7,1,1", "7,2,1"], "SummaryId = 1, SampleId = 1 }"),
        ("Event,SD", ["7,0.5", "7,0.7"], "no column of labels tells the rows apart"),
        ("Period,EventId", ["1,7", "2,7", "2,7"], "rows 3 and 4: 'EventId' 7 in 'Period' 2"),
        ("SampleType", ["1", "2", "1", "2"], "several sets of results.*'SampleType'"),
    ],
)
def test_the_refusal_names_what_tells_the_rows_apart(load, heading, rows, message):
    with pytest.raises(ModelError, match=message):
        load(f"Rate,Loss,{heading}\n" + "".join(f"0.1,5,{row}\n" for row in rows))


@pytest.mark.parametrize(
    ("heading", "rows"),
    [("Period,EventId", ["1,7", "2,7"]), ("EventId,SummaryId", ["1,1", "2,2"]), ("Id", ["", ""])],
)
def test_distinct_occurrences_are_no_repeats(load, heading, rows):
    assert mean(load(f"Rate,Loss,{heading}\n" + "".join(f"0.1,5,{row}\n" for row in rows))) == 1


def test_an_event_may_have_many_claims(load):
    model = load("EventId,Place,Loss\n1,a,10\n1,b,30\n", line=CLAIMS)
    assert model.lines[0].size.mean() == 20


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("{ SampleType = 3 }", "no row has SampleType = 3.*values of that column: 1, 2"),
        ("{ EventId = 1, Loss = 400 }", "no row among those with EventId = 1 has Loss = 400"),
        ("{ SampleTyp = 1 }", "where: no column is headed 'SampleTyp'. Did you mean 'SampleType'"),
        ("{ SampleType = [1, 2] }", "where: SampleType: must be one number"),
        ('"SampleType = 1"', "where: must give columns their values"),
    ],
)
def test_a_where_that_selects_nothing_is_refused(load, where, message):
    with pytest.raises(ModelError, match=message):
        load(STACKED, f"where = {where}")


def test_a_label_that_is_written_once_drops_no_rows_silently(load):
    table = "Set,Rate,Loss\nMean,0.1,10\n,0.1,20\nOther,0.1,x\n"
    with pytest.raises(ModelError, match="row 3, column 'Set': the cell is empty"):
        load(table, 'where = { Set = "mean" }')
    assert mean(load(table, 'where = { Set = "mean" }, empty_cells = "skip"')) == 1
    assert mean(load(table, 'where = { Set = "" }')) == 2


def test_lines_that_read_one_event_file_get_a_caution(load):
    first, second = (f"where = {{ SampleType = {kind} }}" for kind in (1, 2))
    model = load(STACKED, first, second, first)
    (caution,) = shared_event_cautions(model)
    assert caution.startswith("The lines 'l0', 'l1' and 'l2' read the same event file, t, and")
    assert shared_event_cautions(model.replace(lines=model.lines[:1])) == []
    assert shared_event_cautions(load(STACKED, first, first, line=CLAIMS)) == []
