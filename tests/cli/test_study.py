"""simval study, and the files that it writes."""

import json
from pathlib import Path

import polars
import pytest

from simval.cli import main

MODEL = """
title = "<script>\\u001b[31m[bold]Drivers"
[[line]]
name = "=book"
size = { family = "fixed", value = 100 }
[line.count]
family = "poisson"
mean = { family = "discrete", values = [0.1, 0.3], probabilities = [0.5, 0.5] }
"""


@pytest.fixture
def study(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("drivers.toml").write_text(MODEL, encoding="utf-8")

    def run(options):
        with pytest.raises(SystemExit) as ended:
            main(["study", "drivers.toml", *options.split()])
        return ended.value.code, *capsys.readouterr()

    return run


def test_every_output_tells_the_same_story(study):
    code, shown, _ = study("--policies 1,1e2,1000 --years 2e4 --budget 1e6")
    assert code == 0
    assert "overtakes process risk at 20 policies" in shown
    assert "not simulated" in shown
    assert "\x1b" not in shown

    folder = Path("reports/drivers")
    document = json.loads((folder / "study.json").read_bytes(), parse_constant=pytest.fail)
    assert (document["format"], document["kind"], document["verdict"]) == (1, "study", "agree")
    assert [floor["crossover"] for floor in document["floors"]] == [
        "Infinity", "Infinity", pytest.approx(20)
    ]  # fmt: skip
    table = polars.read_csv(folder / "study.csv")
    assert table.drop("level", "retention").to_dicts() == document["points"]
    assert table["variance"][-1] == pytest.approx(0.2 * 1000 * 1e4 + 0.01 * 1000**2 * 1e4)
    assert polars.read_csv(folder / "floors.csv")["cv"].to_list() == pytest.approx([0, 0, 0.5])

    page = (folder / "study.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert page.count("<svg") == page.count("crossover, homogeneous") == 4


def test_one_size_with_no_simulation_is_inconclusive(study):
    code, shown, _ = study("--policies 5 --budget 0 --out here")
    assert (code, "No point was simulated" in shown) == (3, True)
    assert "<svg" not in Path("here/study.html").read_text(encoding="utf-8")


def test_a_line_is_chosen_from_those_that_share_a_factor(study):
    line = """
        [[line]]
        name = "{}"
        claim_probability = 0.1
        amount = 5
        count_factor = "year"
    """
    factor = 'factors.year = { family = "discrete", values = [1, 2], probabilities = [0.5, 0.5] }'
    Path("drivers.toml").write_text(factor + line.format("homes") + line.format("farms"))
    code, shown, _ = study("--policies 10 --line farms --years 2e4")
    assert (code, "Parameter risk is also in: 'homes'" in shown) == (0, True)
    assert "The factor year" in Path("reports/drivers/study.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("policies", ["1,500,000", "ten", "1,,2", "2.5"])
def test_sizes_that_could_be_misread_are_refused(study, policies):
    code, _, errors = study(f"--policies {policies}")
    assert (code, "--policies: must be whole numbers" in errors) == (2, True)
