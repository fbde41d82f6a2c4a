import math
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simval
from simval.reporting.content.programme import Cover, Tower, brief, priorities
from simval.reporting.formats.towers import text_width, tower_drawing


def line(name):
    return simval.Line(name=name, count=simval.Poisson(mean=1), size=simval.Fixed(value=1))


def test_towers_are_by_priority_and_by_lines_with_the_same_treaties():
    treaties = [
        simval.StopLoss(name="sl", attachment=9e6, priority=7),
        simval.ExcessOfLoss(
            name="own", attachment=0.1, limit=0.2, share=0.8, lines=["a"], priority=2,
            aggregate_deductible=5e4, loss_corridor=[0.1, 0.2], reinstatements=[0, 0, 1],
        ),
        simval.ExcessOfLoss(name="all", attachment=0.3, aggregate_limit=2.5e6, priority=2),
        simval.QuotaShare(name="qs", share=0.3, lines=["b"], priority=1),
    ]  # fmt: skip
    found = list(priorities(simval.Model(lines=[*map(line, "abc")], treaties=treaties)))
    assert [[(t.subject, [c.name for c in t.covers]) for t in p.towers] for p in found] == [
        [("Each claim of b", ["qs"])],
        [("Each claim of a", ["own", "all"]), ("Each claim of b and c", ["all"])],
        [("The year's total of all lines", ["sl"])],
    ]
    own, shared = found[1].towers[0].covers
    assert (own.top, shared.top) == (shared.bottom, math.inf)
    assert own.terms == (
        "0.2 xs 0.1", "80% placed", "aggregate deductible 50k", "loss corridor 0.1 to 0.2",
        "3 reinstatements (2 free, 1 at 100%)",
    )  # fmt: skip
    assert shared.terms == ("unlimited xs 0.3", "aggregate limit 2.5m", "shared with other lines")


def test_an_amount_is_shortened_but_never_rounded():
    amounts = (2500, 1.25e9, 1_000_001, 999_990)
    assert [*map(brief, amounts)] == ["2,500", "1.25bn", "1,000,001", "999,990"]


def test_width_is_the_share_and_grey_is_the_rest():
    covers = [Cover("low", "xl", 10, 20, 0.6, ("",)), Cover("high", "xl", 30, 90, 1, ("",))]
    drawing = tower_drawing(Tower("", covers), is_alone=True)
    amounts, across = dict(drawing.ticks), drawing.right - drawing.left
    assert {(b.words, amounts[b.y + b.height], b.width / across) for b in drawing.boxes} == {
        ("retention", "0", 1), ("60%", "10", 0.6), ("40%", "10", 0.4), ("gap", "20", 1),
        ("100%", "30", 1), ("above the cover", "90", 1),
    }  # fmt: skip


LAYERS = st.tuples(
    st.text("Wi 火", max_size=60),
    st.sampled_from([0, 1, 2, 1e3, 1_234_567.89, 1e12]),
    st.sampled_from([0.01, 1, 1e3, 1e12, math.inf]),
    st.sampled_from([0.05, 0.4, 0.6, 1]),
)


@pytest.mark.parametrize("is_alone", [True, False])
@settings(max_examples=15)
@given(layers=st.lists(LAYERS, min_size=1, max_size=10))
def test_nothing_hides_anything_or_leaves_the_drawing(layers, is_alone):
    terms = ("1m xs 1m", "4 reinstatements (2 free, 1 at 100%, 1 at 50%)")
    covers = [
        Cover(f"{name}{index}", "xl", bottom, bottom + width, share, terms)
        for index, (name, bottom, width, share) in enumerate(layers)
    ]
    drawing = tower_drawing(Tower("", covers), is_alone)
    assert sorted(label.name[-1] for label in drawing.labels) == [c.name[-1] for c in covers]
    places = [(b.x, b.y, b.x + b.width, b.y + b.height) for b in drawing.boxes]
    for label in drawing.labels:
        (own,) = (box for box in drawing.boxes if box.title[-1:] == label.name[-1])
        assert own.x <= label.box_x <= own.x + own.width
        assert own.y < label.y < own.y + own.height
        start, widest = drawing.right + 15, max(map(text_width, (label.name, *label.terms)))
        places.append((start, label.y - 8, start + widest, label.y + 8 + 16 * len(label.terms)))
    assert all(x <= drawing.width and y <= drawing.height for _, _, x, y in places)
    for a, b in combinations(places, 2):
        # A very narrow share is widened to two units.
        assert min(a[2], b[2]) - max(a[0], b[0]) <= 2 or min(a[3], b[3]) <= max(a[1], b[1])
