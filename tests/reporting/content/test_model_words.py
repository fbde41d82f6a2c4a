import pytest

from simval.files import build
from simval.reporting.content.model_words import model_tables

GAMMA = {"family": "gamma", "mean": 1, "cv": 0.3}
MODEL = {
    "factors": {"weather": GAMMA},
    "line": [
        {
            "name": "motor",
            "count": {"family": "poisson", "mean": GAMMA},
            "size": {"family": "pareto", "shape": 3, "scale": 1234567.5},
            "policies": 2000,
            "parameter_risk": "homogeneous",
            "size_factor": "weather",
            "terms": {"inflation": 0.07, "deductible": 5, "franchise": True, "coinsurance": 0.8},
        },
        {"name": "life", "policies": 10, "claim_probability": 0.01, "amount": 50},
        {
            "name": "group",
            "portfolio": [
                {"policies": 3, "claim_probability": 0.1, "amount": 1},
                {"policies": 4, "claim_probability": 0.2, "amount": 2},
            ],
        },
        {"name": "storm", "events": {"rate": [0.1, 0.2], "loss": [10, 30]}},
    ],
    "treaty": [
        {"name": "sl", "type": "stop_loss", "attachment": 900, "share": 0.5, "priority": 4},
        {"name": "sp", "type": "surplus", "retention": 10, "lines": ["life"], "priority": 1},
        {"name": "qs", "type": "quota_share", "share": 0.25, "priority": 2},
        {
            "name": "xl",
            "type": "excess_of_loss",
            "attachment": 20,
            "limit": 80,
            "reinstatements": [0, 1],
            "priority": 3,
        },
    ],
}


@pytest.fixture(scope="module")
def words():
    return dict(row.cells for table in model_tables(build(MODEL)) for row in table.rows)


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("motor", "each of 2,000 policies is Poisson (mean = gamma (mean = 1, cv = 0.3))"),
        ("motor", "scale = 1,234,567.5"),
        ("motor", "homogeneous"),
        ("motor", "weather multiplies each loss"),
        ("motor", "inflation of 7%; a franchise deductible of 5; the insurer pays 80%"),
        ("life", "with probability 0.01. Each loss is 50."),
        ("group", "7 policies in 2 classes"),
        ("group", "1.1 are expected"),
        ("storm", "2 events, with 0.3 expected a year"),
        ("weather", "Drawn once a year"),
        ("sp", "It covers life."),
        ("qs", "Quota share of 25%."),
        ("xl", "aggregate limit is 240. 2 reinstatements, pro rata to amount: free and at 100%."),
        ("sl", "unlimited in excess of 900, on the year's total. 50% is placed."),
    ],
)
def test_every_term_is_stated(words, name, phrase):
    assert phrase in words[name]


def test_treaties_are_in_the_order_in_which_they_apply(words):
    assert list(words)[-4:] == ["sp", "qs", "xl", "sl"]


def test_one_expected_loss_is_singular():
    rows = [{"policies": n, "claim_probability": 0.5 / n, "amount": n} for n in (1, 2)]
    table, *_ = model_tables(build({"line": [{"name": "a", "portfolio": rows}]}))
    assert ": 1 is expected." in table.rows[0].cells[1]
