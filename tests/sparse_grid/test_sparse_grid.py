import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator

import matsample as ms
from matsample.sparse_grid import grid_size


def smooth(Y):
    return np.exp(np.sin(Y @ np.linspace(1, 2, Y.shape[1])))


def combination_technique(f, k, level, Y):
    """The same interpolant on the unit cube, as a signed sum of full tensor interpolants."""
    total = np.zeros(len(Y))
    for levels in itertools.product(range(level + 1), repeat=k):
        if 0 <= (drop := level - sum(levels)) < k:
            axes = [np.linspace(0, 1, 2**i + 1) for i in levels]
            nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
            nodes[..., np.equal(levels, 0)] = 0.5
            values = f(nodes.reshape(-1, k)).reshape(nodes.shape[:-1])
            total += (
                (-1) ** drop * math.comb(k - 1, drop) * RegularGridInterpolator(axes, values)(Y)
            )
    return total


@given(st.integers(1, 4), st.integers(0, 4))
def test_it_equals_the_combination_technique(k, level):
    grid, Y = (
        ms.fit_sparse_grid(smooth, [[0, 1]] * k, level=level),
        np.random.default_rng(k).random((20, k)),
    )
    assert_allclose(grid(Y), combination_technique(smooth, k, level, Y))
    assert_allclose(grid(grid.points), smooth(grid.points))


def test_each_point_is_evaluated_once():
    seen = []
    grid = ms.fit_sparse_grid(lambda Y: seen.append(Y) or smooth(Y), [[-3, 3]] * 4, level=5)
    assert len(np.vstack(seen)) == len(np.unique(grid.points, axis=0)) == 1105


def test_the_sizes_of_table_4_1():
    sizes = [grid_size(k, min(k + 1, 6)) for k in (1, 2, 3, 4, 5, 10, 14)]
    assert sizes == [5, 29, 177, 1105, 6993, 171_425, 1_009_905]


def test_a_million_points_in_fourteen_dimensions(rng):
    def multilinear(Y):
        return Y[:, :6].prod(axis=1) + Y[:, 13]

    grid, Y = ms.fit_sparse_grid(multilinear, [[-3, 3]] * 14, level=6), rng.uniform(-3, 3, (50, 14))
    assert len(grid.values) == 1_009_905
    assert_allclose(grid(Y), multilinear(Y), atol=1e-10)


def test_convergence_is_nearly_of_second_order(rng):
    Y, levels = rng.random((500, 2)), [7, 9, 11]
    errors = [
        np.abs(ms.fit_sparse_grid(smooth, [[0, 1]] * 2, level=i)(Y) - smooth(Y)).mean()
        for i in levels
    ]
    assert -2.05 < np.polyfit(levels, np.log2(errors), 1)[0] < -1.7


def test_a_restriction_is_the_grid_of_the_slice(rng):
    whole = ms.fit_sparse_grid(smooth, [[-1, 1]] * 4, level=4).restrict(2, 3)
    direct = ms.fit_sparse_grid(
        lambda Y: smooth(np.pad(Y, [(0, 0), (0, 2)])), [[-1, 1]] * 2, level=3
    )
    Y = rng.uniform(-1, 1, (30, 2))
    assert_allclose(whole(Y), direct(Y))


def test_the_stopping_rule():
    # The surpluses of y^2 on [0, 1] are 4^-level from level 2 on, and its range is 1.
    assert ms.fit_sparse_grid(lambda Y: Y[:, 0] ** 2, [[0, 1]], rtol=0.01).level == 4
    hidden = ms.fit_sparse_grid(lambda Y: Y.prod(axis=1), [[-1, 1]] * 3)
    assert_allclose(hidden([[0.5, 0.5, 0.5]]), 0.125)
    with pytest.warns(UserWarning, match="not met"):
        ms.fit_sparse_grid(smooth, [[0, 1]], level=2, rtol=1e-9)


def test_points_outside_the_box():
    grid = ms.fit_sparse_grid(lambda Y: 2 * Y[:, 0], [[0, 1]], level=3)
    with pytest.warns(UserWarning, match="outside"):
        assert_allclose(grid([[1.5], [-1]]), [3, -2])
    assert_allclose(grid([[1.5]], outside="clamp"), 2)
    with pytest.raises(ValueError, match="row 1"):
        grid([[0.5], [1.5]], outside="raise")


def test_adaptivity_beats_the_regular_grid_on_an_anisotropic_function(rng):
    def f(Y):
        return np.exp(2 * Y[:, 0] + Y[:, 1]) + 0.1 * Y[:, 2:].sum(axis=1)

    regular, Y = ms.fit_sparse_grid(f, [[0, 1]] * 8, level=3), rng.random((300, 8))
    adaptive = ms.fit_adaptive_grid(f, [[0, 1]] * 8, max_points=len(regular.values))
    assert len(adaptive.values) <= len(regular.values)
    assert np.abs(adaptive(Y) - f(Y)).max() < np.abs(regular(Y) - f(Y)).max() / 30
    with pytest.warns(UserWarning, match="not met"):
        ms.fit_adaptive_grid(f, [[0, 1]] * 8, rtol=1e-9, max_points=200)


def test_saving_and_loading(tmp_path, rng):
    grid, Y = (
        ms.fit_adaptive_grid(smooth, [[0, 1], [2, 5]], max_points=200),
        rng.random((9, 2)) + np.array([0, 2]),
    )
    grid.save(tmp_path / "grid")
    assert_array_equal(ms.SparseGrid.load(tmp_path / "grid")(Y), grid(Y))
    assert [path.name for path in tmp_path.iterdir()] == ["grid"]
