"""The default methods beside the plain way, over many shapes. It redraws the method guide's map."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

import matsample as ms
from matsample.leverage import conditioned_matrix

from .matrices import scores_by_svds
from .measure import IDLE_SECONDS, timed
from .regression import by_lsmr

ROWS, COLUMNS = (1000, 10_000, 100_000, 1_000_000), (10, 50, 200, 600, 2000)
SIDES = (1, 10, 200)
MAP = Path(__file__).parents[1] / "chapters" / "speed-map.png"
_MOST_ENTRIES, _MOST_WORK = 6e7, 4e10
_BURST_SECONDS, _SLOW_SECONDS = 0.1, 1.0
_LEAST_RATIO = 0.9

#: A panel's title, our way, the peer's, and how many times the peer's must be done.
Contest = tuple[str, Callable[[], Any], Callable[[], Any], int]


def _burst(function: Callable[[], Any]) -> float:
    time.sleep(IDLE_SECONDS)
    times = [timed(function)]
    while sum(times) < _BURST_SECONDS:
        times.append(timed(function))
    return min(times)


def _times(ours: Callable[[], Any], peer: Callable[[], Any]) -> tuple[float, float]:
    """Our time and the peer's. The sides take turns: three each, or one if the peer is slow."""
    turns = [(_burst(ours), _burst(peer))]
    turns += [(_burst(ours), _burst(peer)) for _ in range(2 * (turns[0][1] < _SLOW_SECONDS))]
    return tuple(np.min(turns, axis=0))


def _scores_by_qr(A: Any) -> Any:
    Q = scipy.linalg.qr(A, mode="economic")[0]
    return np.einsum("ij,ij->i", Q, Q)


def _dense(m: int, n: int, B: Any, rng: np.random.Generator) -> Iterator[Contest]:
    G = rng.standard_normal((max(m, n), min(m, n)))
    for digits in (3, 10):
        A = G @ conditioned_matrix(min(m, n), min(m, n), 10.0**digits, rng=rng)
        A = A if m >= n else A.T.copy()
        for k, b in B.items():
            title = f"lstsq, condition 1e{digits}\n{k} right-hand side(s), SciPy"
            yield title, partial(ms.lstsq, A, b, rng=0), partial(scipy.linalg.lstsq, A, b), 1
        title = f"scores, condition 1e{digits}\nSciPy's QR"
        yield title, partial(ms.leverage_scores, A), partial(_scores_by_qr, A), 1
    G = G if m >= n else G.T.copy()
    A = G / np.arange(1, n + 1)
    if n > 10:
        ours = partial(ms.leverage_scores, A, rank=10)
        yield "scores of rank 10\nsvds", ours, partial(scores_by_svds, A), 1
    for name, M in [("decaying", A), ("flat", G)]:
        ours = partial(ms.gram_to_tolerance, M.T, 0.02, rng=0)
        yield f"gram_to_tolerance, {name}\nA.T @ A", ours, partial(np.matmul, M.T, M), 1


def _sparse(m: int, n: int, B: Any, rng: np.random.Generator) -> Iterator[Contest]:
    options = {"format": "csr", "rng": rng, "data_sampler": rng.standard_normal}
    A = scipy.sparse.random_array((m, n), density=min(0.1, 10 / n), **options)
    for k, b in B.items():
        title = f"lstsq, sparse\n{k} right-hand side(s), lsmr"
        yield title, partial(ms.lstsq, A, b, rng=0), partial(by_lsmr, A, B[1]), k
    if n > 10:
        ours = partial(ms.leverage_scores, A, rank=10)
        yield "scores of rank 10, sparse\nsvds", ours, partial(scores_by_svds, A), 1


def _draw(panels: dict[str, Any]) -> None:
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.4, 11), layout="constrained")
    order = sorted(panels, key=lambda title: (not title.startswith("lstsq"), "sparse" in title))
    for ax, title in zip(figure.subplots(5, 3, sharey=True).flat, order, strict=True):
        ax.imshow(ratios := panels[title], cmap="RdBu", norm=LogNorm(1 / 16, 16), aspect="auto")
        for (i, j), ratio in np.ndenumerate(ratios):
            colour = "black" if 1 / 5 < ratio < 5 else "white"
            text = (
                ""
                if np.isnan(ratio)
                else f"{ratio:.{0 if ratio >= 10 else 1 if ratio >= 1 else 2}f}"
            )
            ax.text(j, i, text, ha="center", va="center", color=colour, fontsize=9)
        ax.set_xticks(range(len(COLUMNS)), map(str, COLUMNS))
        ax.set_yticks(range(len(ROWS)), [f"{m:,}" for m in ROWS])
        ax.set_title(title, fontsize=10)
    figure.supxlabel("columns")
    figure.supylabel("rows")
    figure.savefig(MAP, dpi=110, metadata={"Software": None})


def sweep() -> str:
    rng, panels, misses = np.random.default_rng(0), dict[str, Any](), []
    for i, m in enumerate(ROWS):
        B = {k: rng.standard_normal((m, k) if k > 1 else m) for k in SIDES}
        for j, n in enumerate(COLUMNS):
            fits = m * n <= _MOST_ENTRIES and m * n * n <= _MOST_WORK
            for kind in [_dense] * fits + [_sparse]:
                for title, ours, peer, repeats in kind(m, n, B, rng):
                    ratios = panels.setdefault(title, np.full((len(ROWS), len(COLUMNS)), np.nan))
                    seconds, peers = _times(ours, peer)
                    ratios[i, j] = ratio = repeats * peers / seconds
                    if ratio < _LEAST_RATIO:
                        case = f"{title}, {m:,} x {n:,}".replace("\n", "; ")
                        misses.append(f"- {case}: {ratio:.2f}x, in {1000 * seconds:.2g} ms")
    _draw(panels)
    lines = ["| job, and peer | least | at | median | greatest |", "| --- " * 5 + "|"]
    for title, ratios in panels.items():
        i, j = np.unravel_index(np.nanargmin(ratios), ratios.shape)
        least, median, most = (f"{q:.2f}x" for q in np.nanquantile(ratios, [0, 0.5, 1]))
        cells = title.replace("\n", "; "), least, f"{ROWS[i]:,} x {COLUMNS[j]:,}", median, most
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join([*lines, "", f"The cases below {_LEAST_RATIO}x:", *misses])
