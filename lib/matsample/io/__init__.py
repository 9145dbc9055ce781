"""Users' files, and the data sets of the sources.

`FORMATS` names the formats that can be read, and `DATASETS` the ten matrices.
"""

from ._datasets import DATASETS, DatasetNotFoundError, data_folder, load_dataset
from ._fetch import fetch_datasets
from ._read import FORMATS, read_matrix
from ._table import ReadNotice, Table

__all__ = [
    "DATASETS",
    "FORMATS",
    "DatasetNotFoundError",
    "ReadNotice",
    "Table",
    "data_folder",
    "fetch_datasets",
    "load_dataset",
    "read_matrix",
]
