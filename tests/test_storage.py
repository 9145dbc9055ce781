"""Each file in tests/stored comes from the first release of its format. Never replace one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import matsample as ms
from matsample._lib.storage import atomic_write
from matsample.book import read_claims

STORED = Path(__file__).parent / "stored"
POINTS = np.array([[0.3, 0.6], [0.9, 0.1]])


def test_a_grid_of_format_1_opens():
    assert_allclose(
        ms.SparseGrid.load(STORED / "grid-1.npz")(POINTS), POINTS.prod(axis=1) + POINTS[:, 0]
    )


@pytest.mark.parametrize("kind", ["gaussian", "box"])
def test_a_surface_of_format_1_opens(kind):
    assert_allclose(
        ms.ResponseSurface.load(STORED / f"{kind}-surface-1.npz")(POINTS),
        POINTS @ [1, 2],
        atol=1e-7,
    )


def test_a_surface_of_format_2_opens():
    surface = ms.ResponseSurface.load(STORED / "random-surface-2.npz")
    assert_allclose(surface(POINTS), POINTS.prod(axis=1) + POINTS[:, 0], atol=1e-7)


def test_a_surrogate_of_format_1_opens():
    """The sample has one output for each kind of form, all fitted to the same function."""
    s = ms.Surrogate.load(STORED / "surrogate-1.npz")
    assert s.names == ("a", "b") and len(s.outputs) == 5
    assert_allclose(s(POINTS).T, [np.exp(POINTS @ [0.5, 0.25])] * 5, rtol=0.01)
    assert_allclose(s.gradient(POINTS), s(POINTS)[..., None] * [0.5, 0.25], rtol=0.1)
    assert_allclose(s.sobol_total, [[0.8, 0.2]] * 5, atol=0.02)


def test_a_surface_of_format_3_opens():
    surface = ms.ResponseSurface.load(STORED / "marginal-surface-3.npz")
    assert_allclose(surface(POINTS), POINTS @ [1, 2], atol=1e-6)


def test_a_surrogate_of_format_2_opens():
    """The sample is of the sum of two triangular inputs on [0, 1], with noise of deviation 0.01."""
    s = ms.Surrogate.load(STORED / "surrogate-2.npz")
    low, high = s.interval(POINTS, outside="extrapolate")
    assert (low < POINTS.sum(axis=1)).all() and (POINTS.sum(axis=1) < high).all()
    assert (high - low < 0.2).all() and s.exceedance(1)[0] == pytest.approx(0.5, abs=0.01)


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    calls, folder = [], shutil.copytree(STORED / "checkpoint-1", tmp_path / "run")
    grid = ms.fit_sparse_grid(
        lambda X: calls.append(len(X)) or X @ [1, 2], [[0, 1]] * 2, level=1, checkpoint=folder
    )
    assert_allclose(grid(POINTS), POINTS @ [1, 2])
    assert sum(calls) == 2  # one probe a level, of five points


def resumed_surface(name, tmp_path):
    """The surface from a stored folder, and the values of the model that it still took."""
    calls, folder = [], shutil.copytree(STORED / name, tmp_path / "run")
    surface = ms.fit_response_surface(
        lambda X: calls.append(len(X)) or 2 * X[:, 0] + X[:, 0] * X[:, 0],
        ms.GaussianInputs([0, 0]),
        samples=4,
        max_points=9,
        validation=5,
        batch_size=100,
        checkpoint=folder,
        rng=0,
    )
    assert_allclose(surface([[2, 5]]), 8)
    return sum(calls)


def test_a_surface_resumes_from_batches_alone(tmp_path):
    assert resumed_surface("surface-checkpoint-1", tmp_path) == 3 + 24  # probes, and the noise


def test_choices_of_format_1_are_followed(tmp_path):
    assert resumed_surface("choices-1", tmp_path) == 3
    assert len(list((tmp_path / "run").iterdir())) == len(list((STORED / "choices-1").iterdir()))


def test_claims_of_format_1_open(tmp_path):
    document = read_claims(STORED / "claims-1.json")
    assert (
        document["claims"][0]["id"].startswith("holodnak") and document["provenance"]["seed"] == 0
    )
    (tmp_path / "claims.json").write_text(json.dumps(document | {"format": 99}))
    with pytest.raises(ValueError, match="newer"):
        read_claims(tmp_path / "claims.json")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 99}, "newer"),
        ({"kind": "matsample/response-surface"}, "holds a"),
        ({"values": np.ones(3)}, "do not match"),
        ({"values": np.array([{}], object)}, "pickle"),
        ({"subgrids": [[1, 0], [0, 0]], "values": np.ones(3)}, "out of order"),
    ],
)
def test_a_wrong_file_is_refused(change, cause, tmp_path):
    with np.load(STORED / "grid-1.npz") as arrays:
        np.savez(tmp_path / "grid.npz", **dict(arrays) | change)
    with pytest.raises(ValueError, match=cause):
        ms.SparseGrid.load(tmp_path / "grid.npz")


def test_a_truncated_file_is_refused(tmp_path):
    (tmp_path / "cut").write_bytes((STORED / "grid-1.npz").read_bytes()[:500])
    with pytest.raises(ValueError, match="cut short"):
        ms.SparseGrid.load(tmp_path / "cut")


@pytest.mark.parametrize("write", [Path.write_bytes, lambda path, data: np.savez(path, kind=data)])
def test_saving_replaces_only_what_matsample_saved(write, tmp_path):
    grid, path = ms.SparseGrid.load(STORED / "grid-1.npz"), tmp_path / "grid.npz"
    write(path, b"mine")
    before = path.read_bytes()
    with pytest.raises(FileExistsError, match=r"grid\.npz"):
        grid.save(path)
    assert path.read_bytes() == before
    shutil.copy(STORED / "box-surface-1.npz", path)
    grid.save(path)
    assert_allclose(ms.SparseGrid.load(path)(POINTS), grid(POINTS))


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (path := tmp_path / "kept").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_flipped_bit_in_an_archives_directory_is_named_or_harmless(tmp_path):
    data, path, refused = (STORED / "grid-1.npz").read_bytes(), tmp_path / "grid.npz", 0
    expected = ms.SparseGrid.load(STORED / "grid-1.npz")(POINTS)
    for place in range(data.index(b"PK\x01\x02"), len(data)):
        path.write_bytes(data[:place] + bytes([data[place] ^ 1 << place % 7]) + data[place + 1 :])
        try:
            assert_allclose(ms.SparseGrid.load(path)(POINTS), expected)
        except ValueError as error:
            assert str(path) in str(error)
            refused += "damaged" in str(error)
    assert refused > 100
