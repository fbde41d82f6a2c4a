import numpy as np

from simval.numerics.cell_averages import Rebuilt, at_edges


def test_a_kink_on_an_edge_is_rebuilt_exactly():
    edges = np.arange(21.0)
    heights = np.interp(edges, [0, 8, 15, 20], [9, 5, 4.3, 0])
    rebuilt = at_edges((heights[:-1] + heights[1:]) / 2)
    np.testing.assert_allclose(rebuilt[2:-2], heights[3:-3], atol=1e-14)


def test_the_averages_are_kept():
    averages = np.append(np.sort(np.random.default_rng(1).random(12))[::-1], 0.0)
    rebuilt = Rebuilt.of(averages[None], 0.5)
    np.testing.assert_allclose(rebuilt.averages(0.5 * np.arange(13))[0], averages[1:], atol=1e-14)
    assert rebuilt.at(np.zeros(1))[0, 0] == averages[0]
