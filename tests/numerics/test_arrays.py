import math

import pytest

from simval.errors import ModelError
from simval.numerics.arrays import elementwise


class Reciprocal:
    @elementwise
    def of(self, x):
        assert x.ndim == 1
        return 1 / x


def test_the_result_has_the_shape_of_the_argument():
    assert type(Reciprocal().of(x=0)) is float
    assert Reciprocal().of([[0], [4]]).tolist() == [[math.inf], [0.25]]


@pytest.mark.parametrize("bad", ["ten", math.nan, [1, None]])
def test_what_is_not_a_number_is_refused(bad):
    with pytest.raises(ModelError, match="x must be a number"):
        Reciprocal().of(bad)
