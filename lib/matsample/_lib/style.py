"""The one look of every figure."""

from typing import Any

#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_SETTINGS = {
    "figure.figsize": (7.2, 3.2),
    "figure.constrained_layout.use": True,
    "figure.facecolor": "white",  # opaque, so that a figure reads on a dark page
    "figure.labelsize": 9,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "image.cmap": "cividis",
}


def use_style() -> None:
    import matplotlib

    settings: Any = _SETTINGS | {"axes.prop_cycle": f"cycler('color', {_COLOURS})"}
    matplotlib.rcParams.update(settings)


def add_legend(figure: Any) -> None:
    """One legend above all the panels, clear of the data, with each label once."""
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if entries:
        columns = len(entries) if sum(len(label) + 7 for label in entries) < 100 else 3
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
