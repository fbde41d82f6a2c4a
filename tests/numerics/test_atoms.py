import numpy as np
from numpy.testing import assert_allclose

from simval.numerics.atoms import Atoms

ATOMS = Atoms.merged(np.array([2, 0.3, 0.1 + 0.2, 7, 5]), np.array([0.5, 0.2, 0.3, 0, 1e-30]))


def test_the_same_amount_is_one_atom():
    assert ATOMS.values.tolist() == [0.3, 2, 5]
    assert ATOMS.at(np.array([0.1 + 0.2, 0.30001, 7])).tolist() == [0.5, 0, 0]
    assert ATOMS.up_to(np.array([0.7 - 0.4, 0.29])).tolist() == [0.5, 0]


def test_tails_against_direct_sums():
    x = np.array([-1, 0.3, 1, 2, 4, 5, np.inf])
    assert_allclose(ATOMS.above(x), (ATOMS.values > x[:, None]) @ ATOMS.masses)
    assert_allclose(ATOMS.stop_loss(x), np.maximum(ATOMS.values - x[:, None], 0) @ ATOMS.masses)
