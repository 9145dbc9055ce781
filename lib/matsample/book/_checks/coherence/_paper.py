"""The setting of the paper's published numbers, and the ids of its claims."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from .... import row_sampling
from ...._lib.checks import Array

M, N = 10_000, 5
#: The paper's runs at each count of rows.
RUNS = 30
#: The condition number that its counts of rows ensure, and their probability of failure.
LIMIT, DELTA = 10, 0.01
#: The samplers that the paper's figures show and that Theorem 7 covers, and their names.
THREE = row_sampling.SAMPLERS[:3]
THREE_LABELS = ("without replacement", "with replacement", "Bernoulli")
PANELS = ("panel (a)", "panel (b)", "panel (c)")


#: For each setting, this run's value and the paper's.
Settings = dict[str, tuple[Any, Any]]


class Panel(Protocol):
    """An experiment: a row of condition numbers for each count of rows, up to `last`."""

    scores: Array
    sampler: str
    counts: Any
    last: int
    kappa: Array


Panels = Mapping[str, Panel]


def one_large(multiple: float) -> Array:
    return row_sampling.one_large_score(M, N, multiple * N / M)


def many_zeros(multiple: float) -> Array:
    return row_sampling.many_zero_scores(M, N, multiple * N / M)


def matrix_settings(panels: Iterable[Panel], papers: Sequence[Array]) -> Settings:
    """How the panels' matrices compare with those that have the paper's scores."""
    both = [panel.scores for panel in panels], papers
    measures: dict[str, Any] = {
        "m": len,
        "n": lambda x: round(x.sum()),
        "the coherence over n/m": lambda x: round(x.max() / x.mean(), 6),
        "the percentage of zero rows": lambda x: round(100 * np.mean(x == 0), 2),
    }
    return {name: (_once(map(f, both[0])), _once(map(f, both[1]))) for name, f in measures.items()}


def figure_settings(number: int, panels: Panels) -> Settings:
    """All that sets the experiment of Figure 1, 2 or 3, but for its runs and its stride."""
    scores, first, last, samplers = {
        1: ([one_large(1.5)], N, 1000, list(row_sampling.SAMPLERS)),
        2: ([many_zeros(150)], 4000, M, list(row_sampling.SAMPLERS)),
        3: ([one_large(1), one_large(1.5), many_zeros(15)], N, [1000, 1000, 3000], THREE[1]),
    }[number]
    return matrix_settings(panels.values(), scores) | {
        "the first count of rows": (_once(p.counts[0] for p in panels.values()), first),
        "the last count of rows": (_once(p.last for p in panels.values()), last),
        "the sampler": (_once(p.sampler for p in panels.values()), samplers),
    }


def _once(values: Iterable[Any]) -> Any:
    """The value that all panels share, or else the value of each."""
    values = list(values)
    return values[0] if len(set(values)) == 1 else values


def id_of(item: str) -> str:
    return "ipsen-wentworth-" + item.lower().replace(" ", "-")
