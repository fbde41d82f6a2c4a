import math
from functools import reduce

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from simval.numerics.piecewise import Piecewise, Segment


def outside_layer(attachment, limit):
    """x less what the layer pays: a function with a flat part between two rising ones."""
    below = [Segment(0, 0, 1)] * (attachment > 0)
    above = [Segment(attachment + limit, attachment, 1)] * (limit < math.inf)
    return Piecewise((*below, Segment(attachment, attachment, 0), *above))


# Small whole numbers and powers of two keep every step exact, jumps included.
amounts, limits = st.integers(0, 6), st.integers(1, 6) | st.just(math.inf)
functions = st.one_of(
    st.builds(Piecewise.linear, st.sampled_from([0.5, 2.0]), amounts),
    st.builds(Piecewise.layer, amounts, limits),
    st.builds(outside_layer, amounts, limits),
    st.builds(Piecewise.franchise, st.integers(1, 6)),
)
X = np.arange(0.25, 30, 0.25)


@given(st.lists(functions, min_size=2, max_size=4))
def test_composition_is_one_function_after_another(chain):
    expected = reduce(lambda x, function: function(x), chain, X)
    assert (reduce(Piecewise.then, chain)(X) == expected).all()


@given(amounts, limits)
def test_a_layer_and_the_rest_make_the_claim(attachment, limit):
    layer = Piecewise.layer(attachment, limit)(X)
    assert (layer == np.clip(X - attachment, 0, limit)).all()
    assert (layer + outside_layer(attachment, limit)(X) == X).all()
