"""The input checks that every public function shares. Each error names the argument."""

import numbers
import sys
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
#: A dense, SciPy sparse, memory-mapped or Dask array, a DataFrame, or nested lists.
MatrixLike: TypeAlias = Any
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

EPS = float(np.finfo(np.float64).eps)


def is_dask(value: Any) -> bool:
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(value, module.Array)


def is_frame(value: Any) -> bool:
    module = sys.modules.get("pandas")
    return module is not None and isinstance(value, module.DataFrame)


def _check_dtype(dtype: np.dtype[Any], name: str) -> None:
    if dtype.kind == "c":
        raise TypeError(f"{name} must be real, but has complex entries")
    if dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, but has entries of type {dtype}")


def _unmasked(value: Any, name: str) -> Any:
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: fill or drop them")
    return value.data if isinstance(value, np.ma.MaskedArray) else value


def real_array(value: Any, name: str) -> NDArray[Any]:
    """An ndarray of some real type. An array is neither copied nor read."""
    if type(value) is np.ndarray and value.dtype.kind == "f":
        return value
    value = _unmasked(value.compute() if is_dask(value) else value, name)
    if scipy.sparse.issparse(value):
        value = value.toarray()
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be rectangular, with rows of one length") from error
    if array.dtype.kind == "O":
        for entry in array.flat:
            if not isinstance(entry, numbers.Real | np.bool_):
                raise TypeError(f"{name} must hold real numbers, but has the entry {entry!r}")
        array = array.astype(np.float64)
    _check_dtype(array.dtype, name)
    return array


def check_finite(values: Any, name: str) -> None:
    if not np.isfinite(values).all():
        raise ValueError(f"{name} contains NaN or infinity")


def _check_shape(shape: tuple[int, ...], name: str, dimensions: Collection[int]) -> None:
    if len(shape) not in dimensions:
        wanted = " or ".join(map(str, dimensions))
        raise ValueError(f"{name} must be {wanted}-dimensional, but has shape {shape}")
    if 0 in shape:
        raise ValueError(f"{name} is empty: it has shape {shape}")


def as_operand(value: MatrixLike, name: str = "A") -> Any:
    """A real, non-empty ndarray, CSR array or Dask array, for blocked passes.

    Dense entries are not read here: the caller's first pass over them checks that they are finite.
    """
    if scipy.sparse.issparse(value):
        _check_dtype(value.dtype, name)
        _check_shape(value.shape, name, [2])
        matrix = scipy.sparse.csr_array(value.astype(np.float64, copy=False))
        if not matrix.has_canonical_format:
            matrix = matrix.copy()  # it may share the caller's arrays
            matrix.sum_duplicates()
        check_finite(matrix.data, name)
        return matrix
    if is_dask(value):
        _check_dtype(value.dtype, name)
        matrix = value.copy().compute_chunk_sizes() if np.isnan(value.shape).any() else value
        # Any chunk may have a mask, which shows only when a pass computes that chunk.
        matrix = matrix.map_blocks(_unmasked, name, meta=np.empty((0,) * value.ndim, value.dtype))
    else:
        matrix = real_array(value, name)
    _check_shape(matrix.shape, name, [2])
    return matrix


def as_array(value: Any, name: str, *dimensions: int) -> Array:
    """A finite, non-empty float64 array with one of the given numbers of dimensions."""
    array = real_array(value, name).astype(np.float64, copy=False)
    _check_shape(array.shape, name, dimensions)
    check_finite(array, name)
    return array


def as_points(value: Any, name: str, dimension: int) -> Array:
    """Finite points, one a row, of the given dimension."""
    points = as_array(value, name, 2)
    if points.shape[1] != dimension:
        raise ValueError(f"{name} must have shape (p, {dimension}), but has shape {points.shape}")
    return points


def as_bounds(value: Any, name: str = "bounds") -> Array:
    """A (k, 2) array of intervals that have some width."""
    bounds = as_array(value, name, 2).copy()
    if bounds.shape[1] != 2:
        raise ValueError(f"{name} must have shape (k, 2), but has shape {bounds.shape}")
    if (bad := np.flatnonzero(bounds[:, 0] >= bounds[:, 1])).size:
        raise ValueError(f"{name} must have lower < upper, but row {bad[0]} is {bounds[bad[0]]}")
    return bounds


def as_orthonormal(value: MatrixLike, name: str) -> Array:
    """A matrix whose columns are orthonormal, to single precision."""
    Q = as_array(value, name, 2)
    if np.abs(Q).max() > 2 or np.abs(Q.T @ Q - np.eye(Q.shape[1])).max() > 1e-6:
        raise ValueError(f"{name} must have orthonormal columns")
    return Q


def as_count(value: Any, name: str, least: int = 1, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    count = int(value)
    if count < least or (most is not None and count > most):
        wanted = f"at least {least}" if most is None else f"between {least} and {most}"
        raise ValueError(f"{name} must be {wanted}, not {count}")
    return count


def as_indices(value: Any, name: str, length: int) -> Indices:
    indices = real_array(value, name)
    _check_shape(indices.shape, name, [1])
    if indices.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, but has entries of type {indices.dtype}")
    if indices.min() < 0 or indices.max() >= length:
        raise ValueError(f"{name} must lie between 0 and {length - 1}")
    return indices.astype(np.intp)


def as_real(value: Any, name: str, low: float, high: float = np.inf, ends: str = "()") -> float:
    """A number in the interval from `low` to `high`; `ends` gives its brackets."""
    if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    number = float(value)
    above = number >= low if ends[0] == "[" else number > low
    below = number <= high if ends[1] == "]" else number < high
    if not (above and below):
        raise ValueError(f"{name} must lie in {ends[0]}{low:g}, {high:g}{ends[1]}, not {number:g}")
    return number


def as_fraction(value: Any, name: str, ends: str = "()") -> float:
    return as_real(value, name, 0, 1, ends)


def as_choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def as_generator(rng: Seed | np.random.RandomState) -> np.random.Generator:
    if isinstance(rng, np.random.RandomState):  # as `default_rng` does only from NumPy 2.2
        return np.random.Generator(rng._bit_generator)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a non-negative seed or a Generator, not {rng!r}") from error


def as_spawner(rng: Seed) -> np.random.Generator:
    """A generator that can spawn others, as SciPy's designs need too. A RandomState cannot."""
    generator = as_generator(rng)
    seeded = generator.bit_generator.seed_seq is not None
    return generator if seeded else np.random.default_rng(generator.integers(2**63))


def as_seed(rng: Seed) -> Seed:
    """A checked `rng`. A plain seed stays one, as making a generator can outlast a small job."""
    return rng if rng is None or (type(rng) is int and rng >= 0) else as_generator(rng)


def as_probabilities(value: Any, name: str, length: int | None = None) -> Array:
    """Probabilities whose sum is one up to single-precision round-off, renormalised."""
    p = as_array(value, name, 1)
    if length is not None and len(p) != length:
        raise ValueError(f"{name} must have {length} entries, but has {len(p)}")
    if p.min() < -4 * EPS:
        raise ValueError(f"{name} must not be negative, but entry {p.argmin()} is {p.min():g}")
    if abs(p.sum() - 1) > 1e-6:
        raise ValueError(f"{name} must sum to 1, not {p.sum():.8g}")
    p = np.maximum(p, 0)
    return p / p.sum()


def as_scores(value: Any, name: str = "scores") -> tuple[Array, int]:
    """Leverage scores with round-off removed from their range and sum, and that sum."""
    scores = as_array(value, name, 1)
    if scores.min() < -1e-12 or scores.max() > 1 + 1e-6:
        raise ValueError(
            f"{name} must lie in [0, 1], but span {scores.min():g} to {scores.max():g}"
        )
    scores = np.clip(scores, 0, 1)
    total = round(float(scores.sum()))
    excess = scores.sum() - total
    if total < 1 or abs(excess) > 1e-6 * total:
        raise ValueError(f"{name} must sum to a positive whole number, not {scores.sum():.8g}")
    room = scores * (1 - scores)  # exact zeros and ones stay as they are
    if room.sum() > 0:
        scores = np.clip(scores - excess * room / room.sum(), 0, 1)
    return scores, total


def normalised(weights: Any, name: str) -> Array:
    total = weights.sum()
    if total == 0:
        raise ValueError(f"{name} is zero, so it defines no sampling probabilities")
    return weights / total
