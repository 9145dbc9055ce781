import pickle
import warnings

import numpy as np
import pytest
import scipy.linalg
import skfem
from numpy.testing import assert_allclose

from matsample import diffusion
from matsample.diffusion._reduction import choose_nodes

MESH = skfem.MeshTri.init_lshaped().refined(4)


def error(approximate, exact):
    return np.sqrt(((approximate - exact) ** 2).sum(axis=0) / (exact**2).sum(axis=0)).max()


def smooth_modes(mesh, count):
    return 0.7 * diffusion.karhunen_loeve(diffusion.exponential_covariance(mesh.p.T / 2, 2), count)


@pytest.fixture(scope="module")
def plate(heated):
    return diffusion.DiffusionModel(diffusion.BatchedSolver(heated(MESH)), [smooth_modes(MESH, 5)])


@pytest.fixture(scope="module")
def fast(plate):
    return plate.reduced(np.random.default_rng(1).normal(size=(1000, 5)), rng=0)


def test_the_thesis_model_over_its_active_directions(model, rng):
    directions = np.linalg.svd(model.gradient(rng.normal(size=(60, 3556))), False)[2][:14]
    model, points = model.restrict(directions.T), rng.uniform(-3, 3, (4000, 14))
    fast = model.reduced(points[:2000], rtol=1e-5, rng=rng)
    fresh = error(fast.value(points[2000:]), model.value(points[2000:]))
    assert fast.error / 3 < fresh < min(3 * fast.error, 1e-5)
    assert max(size for size, _ in fast.sizes) <= 42


@pytest.mark.parametrize("rtol", [1e-2, 1e-4, 1e-6])
def test_the_tolerance_is_met_and_sets_the_size(plate, fast, rtol, rng):
    points = rng.uniform(-2, 2, (3000, 5))
    reduced = plate.reduced(points[:1500], rtol=rtol, rng=rng)
    assert 0 < reduced.error <= rtol
    assert error(reduced.value(points[1500:]), plate.value(points[1500:])) < 1.5 * rtol
    if rtol != 1e-4:
        assert (reduced.sizes[0][1] < fast.sizes[0][1]) == (rtol > 1e-4)


@pytest.mark.parametrize("outputs", [2, 4, 7])
def test_fixed_values_a_constant_term_and_several_outputs(outputs, heated, rng):
    problem = heated(
        MESH,
        output=lambda basis: basis.probes(-rng.random((2, outputs))),
        values=2 + MESH.p[0],
        constant=lambda basis: skfem.BilinearForm(lambda u, v, _: 5 * u * v).assemble(basis),
    )
    modes, points = smooth_modes(MESH, 5), rng.uniform(-2, 2, (1200, 5))
    model = diffusion.DiffusionModel(diffusion.BatchedSolver(problem), [modes[:, :2], modes[:, 2:]])
    fast, X, step = model.reduced(points[:900], rng=rng), points[900:], rng.normal(size=5)
    assert all(fast.sizes)
    assert error(fast.value(X), model.value(X)) < 1e-4
    slopes = (fast.value(X + 1e-5 * step) - fast.value(X - 1e-5 * step)) / 2e-5
    assert_allclose(fast.gradient(X) @ step, slopes, atol=1e-7)
    assert error(fast.gradient(X) @ step, model.gradient(X) @ step) < 1e-2


def test_points_unlike_the_others_are_solved_in_full_with_a_warning(plate, fast, rng):
    X = rng.normal(size=(20, 5))
    X[11] = 4
    with pytest.warns(UserWarning, match="1 of 20 points, first point 11, lie outside"):
        values = fast.value(X)
    assert_allclose(values[11], plate.value(X)[11], rtol=1e-13)
    X[13] = 1e4
    with pytest.raises(ValueError, match="at point 13, log a runs"):
        fast.gradient(X)


@pytest.mark.parametrize("dimension", [5, 200])
def test_leaving_the_points_own_subspace_is_noticed(dimension, plate, rng):
    wide = plate.restrict(rng.normal(size=(5, dimension)) / dimension**0.5)
    plane = np.linalg.qr(rng.normal(size=(dimension, 3)))[0].T
    fast = wide.reduced(rng.normal(size=(400, 2)) @ plane[:2], rng=rng)
    fast.value(rng.uniform(-1, 1, (50, 2)) @ plane[:2])
    with pytest.warns(UserWarning, match="lie outside"):
        fast.value(0.1 * plane[2:])


def test_it_says_when_it_cannot_help_and_is_then_exact(plate, heated, rng):
    X, small = rng.normal(size=(400, 5)), skfem.MeshTri().refined(2)
    with pytest.warns(UserWarning, match="1 of the 1 PDEs, rtol=1e-15 cannot be met"):
        exact = plate.reduced(X, rtol=1e-15, rng=rng)
    assert exact.sizes == (None,)
    assert_allclose(exact.value(X), plate.value(X), rtol=1e-13)
    tiny = diffusion.DiffusionModel(
        diffusion.BatchedSolver(heated(small)), [smooth_modes(small, 5)]
    )
    with pytest.warns(UserWarning, match="would not pay"):
        tiny.reduced(X, rng=rng)


@pytest.mark.parametrize(
    "changes",
    [
        {"output": np.zeros(MESH.nvertices)},
        {"load": np.zeros(MESH.nvertices)},
        {"output": np.eye(MESH.nvertices)[MESH.boundary_nodes()[:2]], "values": 2 + MESH.p[0]},
        {"load": np.zeros(MESH.nvertices), "values": np.ones(MESH.nvertices)},
    ],
    ids=["no output", "no load", "outputs at fixed nodes", "a uniform solution"],
)
def test_a_constant_output_needs_no_solve_and_gives_no_warning(changes, heated, rng):
    solver, modes = diffusion.BatchedSolver(heated(MESH, **changes)), smooth_modes(MESH, 5)
    model = diffusion.DiffusionModel(solver, [modes[:, :2], modes[:, 2:]])
    X = rng.uniform(-1, 1, (11, 5))
    with warnings.catch_warnings(action="error"):
        fast = model.reduced(rng.normal(size=(200, 5)), rng=rng)
        values, gradients = fast.value(X), fast.gradient(X)
    assert fast.sizes == ((0, 0), (0, 0)) and fast.error < 1e-12
    assert_allclose(values, model.value(X), rtol=1e-12, strict=True)
    assert_allclose(gradients, model.gradient(X), atol=1e-12, strict=True)


def test_a_constant_part_does_not_hide_one_that_varies(plate, heated, rng):
    probes = np.eye(MESH.nvertices)[[MESH.boundary_nodes()[0], MESH.interior_nodes()[0]]]
    solver = diffusion.BatchedSolver(heated(MESH, output=probes, values=2 + MESH.p[0]))
    model = diffusion.DiffusionModel(solver, [0 * plate.modes[0], plate.modes[0]], shared=True)
    fast, X = model.reduced(rng.normal(size=(400, 5)), rng=rng), rng.uniform(-1, 1, (50, 5))
    assert fast.sizes[0] == (0, 0) and all(fast.sizes[1])
    assert error(fast.value(X), model.value(X)) < 1e-4


def test_only_the_rough_one_of_two_fields_is_solved_in_full(plate, rng):
    model = diffusion.DiffusionModel(plate.solver, [np.eye(MESH.nvertices), plate.modes[0]])
    points = rng.uniform(-2, 2, (500, model.dimension))
    with pytest.warns(UserWarning, match="for 1 of the 2 PDEs"):
        fast = model.reduced(points[:400], rng=rng)
    assert fast.sizes[0] is None and fast.sizes[1]
    assert error(fast.value(points[400:]), model.value(points[400:])) < 1e-4


def test_a_seed_fixes_it_and_it_can_be_pickled(plate, fast):
    points = np.random.default_rng(1).normal(size=(1000, 5))
    again = pickle.loads(pickle.dumps(plate.reduced(points, rng=0)))
    assert np.array_equal(again.value(points), fast.value(points))


def test_repeated_points_are_not_held_out(plate, rng):
    with pytest.raises(ValueError, match="at least 20 distinct rows, not 10"):
        plate.reduced(np.tile(rng.normal(size=(10, 5)), (50, 1)))


def test_the_nodes_are_lapacks_pivots(rng):
    fields = np.exp(rng.normal(size=(60, 5)) @ smooth_modes(MESH, 5).T)
    nodes, R = choose_nodes(fields, 20)
    expected, pivots = scipy.linalg.qr(fields, mode="r", pivoting=True)
    assert np.array_equal(nodes, pivots[:20])
    assert_allclose(np.abs(R[:, pivots]), np.abs(expected[:20]), atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_few_points_still_meet_the_tolerance_at_fresh_ones(plate, seed):
    points = np.random.default_rng(seed).normal(size=(3150, 5))
    fast = plate.reduced(points[:150], rtol=1e-3, rng=seed)
    with warnings.catch_warnings(action="ignore"):  # a few lie further out
        assert error(fast.value(points[150:]), plate.value(points[150:])) < 1.5e-3
    assert fast.sizes[0]


@pytest.mark.filterwarnings("ignore:for 1 of the 1 PDEs")
@pytest.mark.parametrize("seed", range(4))
def test_one_huge_output_does_not_hide_the_others_errors(plate, seed, rng):
    level = np.linalg.lstsq(plate.modes[0], np.full(MESH.nvertices, -9.0))[0]
    fast = plate.reduced(np.vstack([rng.normal(size=(1000, 5)), level]), rng=seed)
    fresh = rng.uniform(-2, 2, (500, 5))
    assert error(fast.value(fresh), plate.value(fresh)) < max(10 * fast.error, 1e-13)


@pytest.mark.parametrize("offset", [0, 300, 1e5])
def test_an_offset_does_not_swamp_the_variation(offset, heated, rng):
    problem = heated(
        MESH,
        load=np.zeros(MESH.nvertices),
        fixed=lambda basis: basis.get_dofs(lambda s: abs(s[0]) == 1),
        values=offset + MESH.p[0],
    )
    model = diffusion.DiffusionModel(diffusion.BatchedSolver(problem), [smooth_modes(MESH, 5)])
    points = rng.uniform(-2, 2, (1500, 5))
    fast, exact = model.reduced(points[:1000], rng=rng), model.value(points[1000:])
    assert fast.sizes[0] and np.std(fast.value(points[1000:]) - exact) < 3e-3 * exact.std()


def test_a_bad_point_is_named_by_its_own_row(plate, rng):
    points = rng.normal(size=(301, 5))
    points[300] *= 100
    for seed in range(3):
        with pytest.raises(ValueError, match="at point 300,"):
            plate.reduced(points, rng=seed)
