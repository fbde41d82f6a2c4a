import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import simval
from simval.cli import main
from simval.reporting import write_report

MODEL = """
[[line]]
name = "book"
count = { family = "poisson", mean = 2 }
size = { family = "fixed", value = 1.5 }
"""
COUNTS = np.random.default_rng(1).poisson(2, 20_000)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs in a folder of outside results, and gives the exit code and both streams."""
    monkeypatch.chdir(tmp_path)
    Path("model.toml").write_text(MODEL)
    rows = "".join(f"{year};1,5\n" for year in np.repeat(np.arange(COUNTS.size), COUNTS))
    Path("events.csv").write_text(f"Run 7\nJahr;Schaden\n{rows}Total;9\n", encoding="utf-16")
    for name, share in (("right", 1), ("leaking", 0.99)):
        rows = "".join(f"{1.5 * n},{share * stats.poisson.pmf(n, 2)}\n" for n in range(30))
        Path(f"{name}.csv").write_text(f"amount,probability\n{rows}")

    def run(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split() if isinstance(line, str) else line)
        return ended.value.code, *capsys.readouterr()

    return run


def test_a_table_is_audited_reported_and_verified(command):
    assert command("audit model.toml --distribution right.csv")[0] == 0
    code, out, _ = command("audit model.toml --distribution leaking.csv --out theirs --tables csv")
    assert code == 1
    assert "Lost mass. The probabilities add up to 0.99," in out
    document = json.loads(Path("theirs/report.json").read_text())
    assert [each["cause"] for each in document["diagnoses"]] == ["lost mass"]
    assert command("verify theirs")[0] == command("verify reports/model")[0] == 0

    Path("leaking.csv").rename("moved.csv")
    code, _, errors = command("verify theirs")
    assert (code, "name the file with --audited" in errors) == (2, True)
    assert command("verify theirs --audited moved.csv")[0] == 0
    code, out, _ = command("verify theirs --audited right.csv")
    assert code == 1
    for change in ("right.csv has changed", "verdict was disagree", "diagnosis was lost mass"):
        assert change in out


def test_each_refusal_names_the_option_that_settles_it(command):
    line, last = "audit model.toml --sample events.csv", COUNTS.sum() + 3
    for advice, options in (
        ("no column is headed", "--column Schaden --year-column Jahr"),
        (f"--skip-rows {last}, or add --no-check-totals", f"--skip-rows {last}"),
        ("as in --years ", "--years 2e4"),
    ):
        code, _, errors = command(line)
        assert (code, advice in errors) == (2, True), errors
        line += f" {options}"
    code, out, _ = command(line)
    assert code == 0
    assert f"{np.count_nonzero(COUNTS == 0):,} years with no row counted as zero" in out
    read = json.loads(Path("reports/model/report.json").read_text())["provenance"]["audited"]
    for words in ("UTF-16", "semicolons", "decimal comma", f"skip_rows: {last}"):
        assert words in read["description"]
    assert command("verify reports/model")[0] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "either --sample"),
        ("--sample right.csv --distribution right.csv", "either --sample"),
        ("--sample right.csv", "audit it as a distribution"),
        ("--distribution right.csv --years 5", "--years: applies to a sample"),
        ("--distribution right.csv --skip-rows x", "--skip-rows: must be row numbers"),
        ("--distribution right.csv --decimal x", '--decimal: must be "." or ","'),
        ("--distribution right.csv --column year_column", "headed 'year_column'"),
        ("--distribution right.csv --where amount", "--where: must be COLUMN=VALUE"),
        ("--distribution right.csv --where a=1 --where a=2", "--where: names 'a' twice"),
        ("--sample year_column.csv", "year_column.csv: no such file"),
    ],
)
def test_bad_input_ends_with_2(command, options, message):
    code, _, errors = command(f"audit model.toml {options}")
    assert (code, message in errors) == (2, True), errors


def test_an_audit_of_an_array_is_verified_against_a_file(command):
    write_report(simval.audit(simval.load("model.toml"), sample=1.5 * COUNTS), "out")
    assert "it audited data in memory" in command("verify out")[2]
    np.savetxt("years.txt", 1.5 * COUNTS)
    assert command("verify out --audited years.txt")[0] == 0


def test_stacked_rows_are_chosen_by_where_which_verify_repeats(command):
    rows = (
        f"{year},{1.5 * n * k},{k},Gross loss\n" for year, n in enumerate(COUNTS) for k in (1, 2)
    )
    Path("stacked.csv").write_text("Period,Loss,SampleType,The basis\n" + "".join(rows))
    line = ["audit", "model.toml", "--sample", "stacked.csv", "--where", "The basis=Gross loss"]
    code, _, errors = command(line)
    assert code == 2
    assert (
        "--where 'The basis=Gross loss' --where SampleType=1, or add --no-check-repeats" in errors
    )
    code, out, _ = command([*line, "--where", "SampleType=1"])
    assert (code, "SampleType = 1, with 20,000 other rows left out" in out) == (0, True)
    assert command("verify reports/model")[0] == 0


def test_a_report_of_something_else_is_set_aside_and_still_verifies(command):
    folder, run = Path("reports/model"), "run model.toml --years 20000"
    assert "Set aside" not in command(f"{run} --tables csv")[1]
    page = (folder / "report.html").read_bytes()
    for line, aside in (
        ("audit model.toml --distribution right.csv", "run"),
        ("audit model.toml --distribution right.csv --tolerance 0.01", None),
        ("audit model.toml --distribution leaking.csv", "audit-right"),
        (run, "audit-leaking"),
        ("audit model.toml --distribution right.csv", "run-2"),
    ):
        out = command(line)[1]
        assert f"in {folder / aside}\n" in out if aside else "Set aside" not in out
    assert {path.name for path in folder.iterdir()} == {
        "report.html", "report.json", "run", "run-2", "audit-right", "audit-leaking",
    }  # fmt: skip
    assert (folder / "run/report.html").read_bytes() == page
    assert (folder / "run/figures.csv").is_file()
    for aside in ("run", "audit-leaking"):
        code, out, _ = command(f"verify {folder / aside}")
        assert (code, "not found" in out) == (0, False)


@pytest.mark.parametrize("line", ["solve two.toml", "simulate two.toml --years 10"])
def test_one_side_cautions_of_a_shared_event_file(command, line):
    Path("wind.csv").write_text("rate,loss\n0.1,5\n")
    lines = (f'[[line]]\nname = "{name}"\nevents = {{ file = "wind.csv" }}\n' for name in "ab")
    Path("two.toml").write_text("".join(lines))
    assert "read the same event file, wind.csv, and are taken as independent" in command(line)[1]


def test_a_damaged_report_is_kept_and_a_users_own_table_stays(command):
    Path("report.json").write_text("{")
    Path("notes.csv").write_text("mine")
    assert command("audit model.toml --distribution right.csv --out .")[0] == 0
    assert (Path("earlier/report.json").read_text(), Path("notes.csv").read_text()) == ("{", "mine")
