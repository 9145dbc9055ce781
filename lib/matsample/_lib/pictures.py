"""The files that a figure becomes."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

_DPI = 150
_PALETTE = 256


def _while_unchanged(method: Callable[..., Any], state: Callable[[], Any]) -> Callable[..., Any]:
    """The method, which gives its last result again until its arguments or the state change."""
    last: list[Any] = []

    def remembering(*arguments: Any, **options: Any) -> Any:
        if [now := (arguments, options, state())] != last[:1]:
            last[:] = now, method(*arguments, **options)
        return last[1]

    return remembering


@contextmanager
def _ticks_found_once(figure: Any) -> Iterator[None]:
    """Spare Matplotlib from placing and measuring the same ticks a dozen times for each file.

    The methods are its private ones. If a version has others, drawing is only slower.
    """

    def state(ax: Any) -> Callable[[], Any]:
        return lambda: (ax.bbox.bounds, ax.viewLim.bounds, figure.dpi)

    methods = [
        (axis, name)
        for ax in figure.axes
        if ax.name == "rectilinear"
        for axis in (ax.xaxis, ax.yaxis)
        for name in ("_update_ticks", "_get_ticklabel_bboxes")
        if hasattr(axis, name) and name not in vars(axis)
    ]
    for axis, name in methods:
        setattr(axis, name, _while_unchanged(getattr(axis, name), state(axis.axes)))
    try:
        yield
    finally:
        for axis, name in methods:
            delattr(axis, name)


def _with_palette(pixels: Any) -> Any:
    """An image of few colours, whose file is a third of the size. Notebooks store that file.

    Each further colour of the palette is the one that the palette so far serves worst. Common
    colours count for more, so that the paper and the lines stay exactly as they were drawn.
    """
    from PIL import Image

    codes = np.ascontiguousarray(pixels).view("<u4")[..., 0] & 0xFFFFFF
    starts = np.flatnonzero(np.diff(flat := codes.ravel(), prepend=~flat[:1]))
    lengths = np.diff(starts, append=flat.size)  # of the runs of equal pixels, which are few
    distinct, runs = np.unique(flat[starts], return_inverse=True)
    colours = np.array([distinct >> shift & 255 for shift in (0, 8, 16)], dtype=np.float32)
    weights = np.bincount(runs, lengths).astype(np.float32) ** 0.5
    errors, nearest = np.full_like(weights, 1 << 18), np.zeros(len(weights), np.uint8)
    palette = list[int]()
    while len(palette) < min(_PALETTE, len(weights)):
        chosen = int((errors * weights).argmax())
        distances = np.square(colours - colours[:, [chosen]]).sum(axis=0)
        nearest[distances < errors] = len(palette)
        errors = np.minimum(errors, distances)
        palette.append(chosen)
    image = Image.fromarray(nearest[runs].repeat(lengths).reshape(codes.shape))
    image.putpalette(colours.T[palette].astype(np.uint8).tobytes())
    return image


def png(figure: Any) -> bytes:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas, file = FigureCanvasAgg(figure), io.BytesIO()
    figure.set_dpi(_DPI)
    with _ticks_found_once(figure):
        canvas.draw()
    _with_palette(np.asarray(canvas.buffer_rgba())).save(file, "png")
    return file.getvalue()


def encoded(figure: Any) -> dict[str, bytes]:
    """Close a figure, and return its PNG and its PDF. Equal figures give equal bytes."""
    import matplotlib.pyplot as plt

    plt.close(figure)
    picture, pdf = png(figure), io.BytesIO()
    # Without any layout engine, the PDF keeps the layout just found, and is drawn only once.
    # It is left uncompressed, since a notebook packs it more tightly than the format itself can.
    fixed: Any = {"figure.constrained_layout.use": False, "figure.autolayout": False}
    with plt.rc_context(fixed | {"pdf.compression": 0}), _ticks_found_once(figure):
        figure.set_layout_engine(None)
        figure.savefig(pdf, format="pdf", dpi=_DPI, metadata={"CreationDate": None})
    return {"png": picture, "pdf": pdf.getvalue()}
