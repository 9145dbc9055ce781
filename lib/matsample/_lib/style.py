"""The one look of every figure, and the files that a figure becomes."""

import io
from typing import Any

import numpy as np

#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_DPI = 150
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


def png(figure: Any) -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    canvas, file = FigureCanvasAgg(figure), io.BytesIO()
    figure.set_dpi(_DPI)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    # A palette makes the file a third of the size, which matters because notebooks store it.
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(file, "png")
    return file.getvalue()


def encoded(figure: Any) -> dict[str, bytes]:
    """Close a figure, and return its PNG and its PDF. Equal figures give equal bytes."""
    import matplotlib.pyplot as plt

    plt.close(figure)
    picture, pdf = png(figure), io.BytesIO()
    # Without any layout engine, the PDF keeps the layout just found, and is drawn only once.
    # It is left uncompressed, since a notebook packs it more tightly than the format itself can.
    fixed: Any = {"figure.constrained_layout.use": False, "figure.autolayout": False}
    with plt.rc_context(fixed | {"pdf.compression": 0}):
        figure.set_layout_engine(None)
        figure.savefig(pdf, format="pdf", dpi=_DPI, metadata={"CreationDate": None})
    return {"png": picture, "pdf": pdf.getvalue()}
