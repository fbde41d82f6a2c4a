import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import polars
import pytest

import simval
from simval.cli import main
from simval.cli.run import folder_names
from simval.files import build

MODEL = """
title = "Zürich 火災"
[[line]]
name = "book"
count = { family = "poisson", mean = 2 }
size = { family = "fixed", value = 3 }
[simulation]
years = 20000
"""
WRONG = MODEL + '[[expect]]\nquantity = "mean"\nvalue = 7\ntolerance = 0.1\n'
LAYER = '[[treaty]]\nname = "xl"\ntype = "excess_of_loss"\nattachment = 1\nlimit = 1\n'
MISSPELT = MODEL.replace("years", "yaers")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs in a folder of small models, and gives the exit code and both streams."""
    monkeypatch.chdir(tmp_path)
    for name, text in {"good": MODEL, "wrong": WRONG, "misspelt": MISSPELT}.items():
        Path(f"{name}.toml").write_text(text, encoding="utf-8")

    def run(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return ended.value.code, *capsys.readouterr()

    return run


def raising(error):
    def validate(*_, **__):
        raise error

    return validate


@pytest.mark.parametrize(
    ("line", "code", "verdict"),
    [
        ("good.toml", 0, "agree"),
        ("wrong.toml", 1, "disagree"),
        ("good.toml --years 1e2", 3, "inconclusive"),
    ],
)
def test_the_verdict_sets_the_exit_code(command, line, code, verdict):
    ended, out, _ = command(f"run {line}")
    report = Path("reports", line.partition(".")[0], "report.json")
    assert (ended, json.loads(report.read_text())["verdict"]) == (code, verdict)
    assert f"Verdict: {verdict}." in out
    assert f"Wrote {report}" in out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", ["gross = net = book", "own lattice of span 3", "Panjer's recursion", "or else FFT"]),
        ("--span 2 --method fft", ["moved by rounding to a lattice of span 2"]),
        ("--method convolution", ["convolution, into the far tail", "or else refused as too slow"]),
        ("--method volterra", ["refused: grid: method volterra needs payments with a density"]),
    ],
)
def test_explain_shows_the_plan_and_solves_nothing(command, monkeypatch, options, words):
    monkeypatch.setattr("simval.exact.AggregatePlan.solve", raising(AssertionError("solved")))
    ended, out, _ = command(f"solve good.toml --explain {options}")
    text = " ".join(out.replace("\u2502", " ").split())
    assert ended == 0
    assert [phrase for phrase in words if phrase not in text] == []


def test_explain_has_words_for_every_route_and_keeps_names_as_text(command):
    routes = tomllib.loads((Path(__file__).parents[1] / "released/routes.toml").read_text())
    for name, route in routes.items():
        simval.save(build(route), f"{name}.toml")
        assert command(f"solve {name}.toml --explain")[0] == 0, name
    Path("marked.toml").write_text(MODEL.replace('"book"', '"[bold]x"'), encoding="utf-8")
    assert "claims on [bold]x" in command("solve marked.toml --explain")[1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run misspelt.toml", ["misspelt.toml", "yaers", "years"]),
        ("run absent.toml", ["absent.toml", "no such file"]),
        ("run good.toml --years 1.5", ["--years", "whole number"]),
        ("run good.toml --workers 5000", ["workers"]),
        ("run good.toml --tables pdf", ["csv", "xlsx"]),
        ("run", ["MODEL"]),
        ("run good.toml --view bok", ["good.toml", "unknown view 'bok'", "'book'"]),
        ("solve good.toml --view bok", ["good.toml", "unknown view 'bok'", "'book'"]),
        ("solve good.toml --method ftt", ["method", "fft"]),
        ("simulate good.toml --out years.txt", ["--out", ".parquet"]),
        ("verify good.toml", ["good.toml", "report.json"]),
        ("init good.toml", ["good.toml", "exists"]),
    ],
)
def test_bad_input_ends_with_2_and_changes_nothing(command, line, words):
    before = {file: file.read_bytes() for file in Path().rglob("*.*")}
    code, _, errors = command(line)
    assert code == 2
    assert all(word in errors for word in words)
    assert "Traceback" not in errors
    assert {file: file.read_bytes() for file in Path().rglob("*.*")} == before


@pytest.mark.parametrize(
    ("error", "line", "code"),
    [
        (ZeroDivisionError(), "run good.toml", 4),
        (EOFError(), "run good.toml misspelt.toml", 4),
        (KeyboardInterrupt(), "run good.toml wrong.toml", 130),
        (AssertionError("the run began"), "run good.toml --out wrong.toml/reports", 2),
    ],
)
def test_faults_interruptions_and_unwritable_folders(command, monkeypatch, error, line, code):
    monkeypatch.setattr("simval.validation.validate", raising(error))
    ended, _, errors = command(line)
    assert ended == code
    assert "Traceback" not in errors


def test_several_models_all_run_under_an_index(command):
    Path("old").mkdir()
    Path("old/Good.toml").write_text(WRONG, encoding="utf-8")
    assert command("run misspelt.toml good.toml old/Good.toml --out all --tables csv")[0] == 2
    index = Path("all/index.html").read_text(encoding="utf-8")
    for folder, verdict in (("good", "agree"), ("Good-2", "disagree")):
        assert f'href="./{folder}/report.html"' in index
        assert json.loads(Path("all", folder, "report.json").read_text())["verdict"] == verdict
    assert "yaers" in index
    assert Path("all/good/checks.csv").exists()
    assert command("run wrong.toml good.toml --years 100")[0] == 1


def test_every_output_says_that_only_some_views_were_checked(command):
    Path("layered.toml").write_text(WRONG + LAYER, encoding="utf-8")
    code, out, errors = command("run layered.toml good.toml --view xl")
    assert (code, "good.toml: unknown view 'xl'" in errors) == (2, True)
    assert "agree         layered.toml (only ceded, xl)" in out
    files = ("index.html", "layered/report.html", "layered/report.json")
    for text in (out, *(Path("reports", file).read_text(encoding="utf-8") for file in files)):
        assert "This verdict covers only ceded = xl" in text
        assert "1 [[expect]] figure left out and not checked: gross (mean)." in text
    code, out, _ = command("verify reports/layered")
    assert (code, "covers only ceded = xl" in out) == (0, True)
    out = command("solve layered.toml --view xl")[1]
    assert ("ceded = xl" in out, out.count("net")) == (True, 1)
    assert "not asked for: gross, net and book" in out
    assert "net" not in command("solve layered.toml --view xl --explain")[1]


def test_folder_names_never_collide():
    files = ["a.toml", "x/a.toml", "a-2.toml", "index.html.toml", "...toml"]
    assert [*folder_names([*map(Path, files)])] == ["a", "a-3", "a-2", "index.html-2", "model"]


def test_verify_from_another_folder_with_other_workers(command, monkeypatch):
    command("run wrong.toml --seed 5 --years 10,000 --workers 1")
    monkeypatch.chdir("reports")
    code, out, _ = command("verify wrong/report.json --workers 2")
    assert (code, "Confirmed" in out, "seed 5" in out) == (0, True, True)
    Path("../wrong.toml").write_text(WRONG + "# a remark", encoding="utf-8")
    code, out, _ = command("verify wrong")
    assert (code, "wrong.toml has changed" in out, "the same figures" in out) == (1, True, True)


def test_each_side_alone(command):
    code, out, _ = command("solve good.toml")
    # Three times a Poisson(2) count, whose 99% quantile is 6.
    assert (code, out.partition("(1 in 100)")[2].split()[0]) == (0, "18")
    expected = simval.simulate(simval.load("good.toml"), years=50, seed=2).to_polars()
    for name, read in (("years.parquet", polars.read_parquet), ("to/years.csv", polars.read_csv)):
        assert command(f"simulate good.toml --years 50 --seed 2 --out {name}")[0] == 0
        assert read(name).equals(expected)


def test_the_starter_runs_as_it_stands(command):
    assert command("init")[0] == 0
    assert command("run model.toml --years 20000")[0] == 0


def test_help_loads_no_numerical_library():
    line = [sys.executable, "-X", "importtime", "-m", "simval", "run", "--help"]
    shown = subprocess.run(line, capture_output=True, text=True, check=True)
    loaded = {entry.rpartition("|")[2].strip() for entry in shown.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "numba", "polars", "matplotlib"}


def test_version(command):
    assert command("--version")[:2] == (0, f"simval {simval.__version__}\n")


def test_a_run_in_an_ascii_locale_needs_no_matplotlib(command):
    locale = {
        "LC_ALL": "C",
        "PYTHONCOERCECLOCALE": "0",
        "PYTHONUTF8": "0",
        "PYTHONIOENCODING": "ascii",
    }
    line = [sys.executable, "-X", "importtime", "-m", "simval", "run", "good.toml"]
    shown = subprocess.run(line, capture_output=True, check=True, env=os.environ | locale)
    assert shown.stdout.decode("ascii").startswith(r"Z\xfcrich")
    assert "Zürich 火災" in Path("reports/good/report.html").read_text(encoding="utf-8")
    assert b"matplotlib" not in shown.stderr
