"""The programmes that have no meaning are refused by name, and their neighbours are not."""

import pytest

from simval import (
    ExcessOfLoss,
    Fixed,
    Line,
    Model,
    ModelError,
    Poisson,
    QuotaShare,
    StopLoss,
    Surplus,
    Terms,
)

LINES = [Line(name=name, count=Poisson(mean=1), size=Fixed(value=10)) for name in ("a", "b")]


def layer(name, attachment, limit, priority=1, **terms):
    return ExcessOfLoss(name=name, attachment=attachment, limit=limit, priority=priority, **terms)


def quota(name, share, priority=1, **terms):
    return QuotaShare(name=name, share=share, priority=priority, **terms)


@pytest.mark.parametrize(
    ("treaties", "message"),
    [
        ([quota("x", 0.6), quota("y", 0.5)], "'x', 'y' .* more than the claim"),
        ([layer("x", 0, 5), layer("y", 2, 5)], "'x', 'y' .* more than the claim"),
        ([quota("x", 0.5), layer("y", 1, 5)], "'x', 'y' .* more than the claim"),
        ([layer("x", 0, 5, aggregate_limit=9), layer("y", 1, 2, 2)], "'y' .* cannot follow 'x'"),
        # Another priority would be another contract, so none is advised.
        (
            [layer("x", 5, 9, reinstatements=[1]), layer("y", 9, 50, 2)],
            "^(?!.*priority).*cannot model",
        ),
        ([layer("x", 0, 5), layer("y", 1, 5, share=0.9)], "lower priority: .* and pays less"),
        (
            [StopLoss(name="x", attachment=5, priority=1), quota("y", 0.5, 2, lines=["a"])],
            "'y' follows 'x' but covers only some",
        ),
        ([quota("x", 0.5), QuotaShare(name="y", share=0.1)], "'y': priority"),
        ([quota("x", 0.5, lines=["c"])], "'c'"),
        ([Surplus(name="x", retention=1)], "sum_insured"),
        (
            [layer("x", 0, 5, loss_corridor=[2, 4]), layer("y", 0, 5, aggregate_deductible=3)],
            "'x', 'y' .* more than the claim",
        ),
        ([quota("x", 0.5, loss_corridor=[2, 4]), layer("y", 1, 2, 2)], "'y' .* cannot follow 'x'"),
    ],
)
def test_refused(treaties, message):
    with pytest.raises(ModelError, match=message):
        Model(lines=LINES, treaties=treaties)


@pytest.mark.parametrize(
    "treaties",
    [
        [quota("x", 0.7), quota("y", 0.3)],
        [quota("x", 0.6), quota("y", 0.5, 2)],
        [quota("x", 0.6, lines=["a"]), quota("y", 0.5, lines=["b"])],
        [layer("x", 0, 5), layer("y", 5, 5)],
        [layer("x", 0, 5, aggregate_limit=9), layer("y", 0, 5, aggregate_deductible=9)],
        [layer("x", 0, 5, aggregate_limit=9), quota("y", 0.5, 2)],
        # The second buys back the corridor of the first.
        [
            layer("x", 0, 5, loss_corridor=[2, 4]),
            layer("y", 0, 5, aggregate_deductible=2, aggregate_limit=2),
        ],
    ],
)
def test_accepted(treaties):
    assert Model(lines=LINES, treaties=treaties).views[-2:] == ("x", "y")


@pytest.mark.parametrize(
    ("corridor", "message"),
    [
        (3, "two amounts"),
        ([1, 2, 3], "two amounts"),
        ([-1, 2], "from 0"),
        ([3, 2], "not its width"),
        ([10, 12], "annual limit of 10 is already used up"),
    ],
)
def test_a_corridor_with_no_meaning_is_refused(corridor, message):
    with pytest.raises(ModelError, match=f"loss_corridor: .*{message}"):
        layer("x", 0, 5, reinstatements=[1], loss_corridor=corridor)


def test_a_layer_cannot_follow_annual_terms_on_several_losses():
    terms = Terms(aggregate_limit=15)
    several = [LINES[0].replace(terms=terms), LINES[1]]
    with pytest.raises(ModelError, match=r"'x': pays per claim, .* line 'a' can have several"):
        Model(lines=several, treaties=[layer("x", 1, 5)])
    assert Model(lines=several, treaties=[layer("x", 1, 5, lines=["b"])])
    single = Line(name="a", claim_probability=0.1, amount=20, terms=terms)
    assert Model(lines=[single], treaties=[layer("x", 1, 5)])
