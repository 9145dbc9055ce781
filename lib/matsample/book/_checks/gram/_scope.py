"""How much of the thesis's experiments a run covers: for its verdicts, and for its sentences."""

from collections.abc import Collection, Iterable, Mapping

from ...._lib.checks import Array
from ..._chapter import Chapter
from .. import other_setting

_WORDS = ("none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
#: The thesis's runs at each sample count, and the quick profile's, which stand in for them.
_RUNS, _QUICK_RUNS = 100, 10
#: The thesis lets c range from 1 to n. A grid stands in for that if it has so many points.
_LEAST_COUNTS = 8


def spelled(count: int) -> str:
    """A small count as a word."""
    return _WORDS[count] if count < len(_WORDS) else str(count)


def which_ran(ran: Collection[str], total: int, whole: str) -> str:
    """A phrase for those of the thesis's `total` matrices that ran.

    >>> which_ran(["us04", "bibd_16_8"], 2, "its {} test matrices")
    'its two test matrices'
    >>> which_ran(["bibd_16_8"], 2, "its {} test matrices")
    'bibd_16_8, one of its two test matrices'
    >>> which_ran(["abalone", "yeast"], 10, "its {} data sets")
    'the two of its ten data sets that we ran'
    """
    whole = whole.format(spelled(total))
    if len(ran) == total:
        return whole
    if len(ran) > total:
        return f"{spelled(len(ran))} matrices"
    if len(ran) == 1:
        return f"{next(iter(ran))}, one of {whole}"
    return f"the {spelled(len(ran))} of {whole} that we ran"


def joined(*reasons: str | None) -> str | None:
    """All the reasons why a claim cannot be judged, or None if there is none."""
    return "; ".join(filter(None, reasons)) or None


def absent(chapter: Chapter, needed: Collection[str], chosen: Collection[str]) -> str | None:
    """Why these data sets did not all run: the chapter did not choose them, or it lacks them."""
    left_out = ", ".join(name for name in needed if name not in chosen)
    return joined(
        left_out and f"this run leaves out {left_out}",
        chapter.lacks(*(name for name in needed if name in chosen)),
    )


def other_trials(
    sizes: Mapping[str, Mapping[str, float]], counts: Mapping[str, Array], runs: Iterable[int]
) -> str | None:
    """Why the runs at these sample counts are not those of Figures 2.1 and 2.2."""
    other = next((count for count in runs if count not in (_RUNS, _QUICK_RUNS)), _RUNS)
    covered = all(
        len(c) >= _LEAST_COUNTS and (c.min(), c.max()) == (1, sizes[name]["$n$"])
        for name, c in counts.items()
    )
    return joined(
        other_setting({"the number of runs": (other, _RUNS)}),
        None if covered else f"it needs at least {_LEAST_COUNTS} sample counts, from 1 to n",
    )
