"""The ten matrices of the thesis's chapter 2: features by instances, neither centred nor scaled."""

import itertools
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._lib.checks import Array, as_choice
from .._lib.resources import shipped
from .._linalg.blocks import dense
from ..spectrum import stable_rank
from ._read import read_quietly
from ._table import Reading


class DatasetNotFoundError(FileNotFoundError):
    """A data set that does not ship has not been fetched."""


@dataclass(frozen=True)
class Source:
    """A data set's files, and what its matrix must be.

    `downloads` gives for each file its address and, in an archive, its member. `bundle` is another
    address, of one archive that holds all the files.
    """

    files: tuple[str, ...]
    shape: tuple[int, int]
    stable_rank: float
    downloads: tuple[tuple[str, str | None], ...] = ()
    skip_rows: int = 0
    transposed: bool = True
    bundle: str | None = None


UCI = "https://archive.ics.uci.edu/ml/machine-learning-databases/"
UCI_BUNDLES = "https://archive.ics.uci.edu/static/public/"
SOURCES = {
    "abalone": Source(("abalone.data",), (8, 4177), 1.00237),
    "wine-red": Source(("winequality-red.csv",), (12, 1599), 1.03978),
    "wine-white": Source(("winequality-white.csv",), (12, 4898), 1.00950),
    "yeast": Source(("yeast.data",), (8, 1484), 1.04997),
    "solar-flare": Source(
        ("flare.data1", "flare.data2"),
        (10, 1389),
        1.09706,
        ((UCI + "solar-flare/flare.data1", None), (UCI + "solar-flare/flare.data2", None)),
        skip_rows=1,
        bundle=UCI_BUNDLES + "89/solar+flare.zip",
    ),
    "eeg-eye-state": Source(
        ("EEG Eye State.arff",),
        (15, 14980),
        1.30668,
        ((UCI + "00264/EEG%20Eye%20State.arff", None),),
        bundle=UCI_BUNDLES + "264/eeg+eye+state.zip",
    ),
    "qsar-biodegradation": Source(
        ("biodeg.csv",),
        (41, 1055),
        1.13252,
        ((UCI + "00254/biodeg.csv", None),),
        bundle=UCI_BUNDLES + "254/qsar+biodegradation.zip",
    ),
    "wilt": Source(
        ("wilt-training.csv",),
        (5, 4339),
        1.02576,
        ((UCI + "00285/wilt.zip", "training.csv"),),
        bundle=UCI_BUNDLES + "285/wilt.zip",
    ),
    "us04": Source(
        ("us04.mtx.gz",),
        (163, 28016),
        5.27478,
        (("https://sparse.tamu.edu/MM/Meszaros/us04.tar.gz", "us04.mtx"),),
        transposed=False,
    ),
}
DATASETS = (*SOURCES, "bibd_16_8")


def data_folder() -> Path:
    """Where fetched data sets are kept: ``MATSAMPLE_DATA`` if it is set, or the user's cache."""
    if folder := os.environ.get("MATSAMPLE_DATA"):
        return Path(folder).expanduser()
    import platformdirs

    return Path(platformdirs.user_cache_dir("matsample"))


def _block_design() -> Array:
    blocks = np.zeros((16, 12870))
    for column, points in enumerate(itertools.combinations(range(16), 8)):
        blocks[points, column] = 1
    i, j = np.triu_indices(16, 1)
    return blocks[i] * blocks[j]


def matrix_in(folder: Path, name: str) -> Array:
    """Read a data set, and check it by its shape and stable rank, which no reordering changes."""
    source = SOURCES[name]
    tables = [read_quietly(folder / f, Reading(skip_rows=source.skip_rows)) for f in source.files]
    A = np.vstack([dense(table.values) for table in tables])
    A = np.ascontiguousarray(A.T if source.transposed else A)
    if A.shape != source.shape or abs(stable_rank(A) - source.stable_rank) > 1e-5:
        raise ValueError(
            f"{folder / source.files[0]} is not the data set {name}: it has shape {A.shape} and "
            f"stable rank {stable_rank(A):.5f}, not {source.shape} and {source.stable_rank}"
        )
    return A


def load_dataset(name: str) -> Array:
    """One of :data:`DATASETS`, as a dense features x instances matrix. It never uses the network.

    >>> load_dataset("abalone").shape
    (8, 4177)
    """
    if as_choice(name, "name", DATASETS) == "bibd_16_8":
        return _block_design()
    source = SOURCES[name]
    folder = data_folder() if source.downloads else shipped("data")
    if not all((folder / file).is_file() for file in source.files):
        raise DatasetNotFoundError(
            f"the data set {name} is not in {folder}: run `matsample fetch`, or set MATSAMPLE_DATA "
            f"to a folder that has {' and '.join(source.files)}"
        )
    return matrix_in(folder, name)
