"""Keys that joined format 1 after its release."""

import pytest

import simval
from tests.files.samples import written

BOOK = """\
[[line]]
name = "lives"
terms = { aggregate_deductible = 5 }
portfolio = { file = "data/claims.csv", amount = "Sum"%s }

[[treaty]]
name = "xl"
type = "excess_of_loss"
attachment = 10
premium = 3
loss_corridor = [1, 2]
"""
ROWS = "claim_probability,Sum,Annual limit\n0.5,100,40\n0.25,200,\n"


def test_they_are_read_saved_and_applied(tmp_path):
    model = simval.load(written(tmp_path, BOOK % ', aggregate_limit = "Annual limit"', ROWS))
    assert simval.solve(model)["gross"].mean() == pytest.approx(0.5 * 40 + 0.25 * 195)
    simval.save(model, tmp_path / "saved.toml")
    saved = simval.load(tmp_path / "saved.toml")
    assert (saved.lines, saved.treaties) == (model.lines, model.treaties)


def test_a_column_of_annual_limits_is_not_passed_over(tmp_path):
    with pytest.raises(simval.ModelError, match='add aggregate_limit = "Annual limit"'):
        simval.load(written(tmp_path, BOOK % ", limit = 150", ROWS))


def test_a_model_that_does_not_use_them_is_saved_without_them(tmp_path):
    described = simval.files.describe(simval.load(written(tmp_path)))
    assert not [key for key in described["line"][1]["terms"] if key.startswith("aggregate")]
    assert not {"premium", "loss_corridor"} & described["treaty"][0].keys()
