"""A figure's files are what Matplotlib alone would draw."""

import io
from contextlib import nullcontext

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from PIL import Image

from matsample._lib import pictures


def awkward_figure():
    """Its ticks change during the layout: the panels shrink, and one widens its limits."""
    figure = Figure((4, 2), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot([1e6, 1e6 + 7], [0, 130])
    left.set(xlabel="a label\nof\nthree lines", ylabel="y")
    left.twinx().plot([1e6], [3])
    right.plot([0, 1], [0, 9])
    right.set_aspect(1, "datalim")
    return figure


def test_remembering_the_ticks_changes_no_byte(monkeypatch):
    quick = pictures.encoded(figure := awkward_figure())
    assert "_update_ticks" not in vars(figure.axes[0].xaxis)
    monkeypatch.setattr(pictures, "_ticks_found_once", nullcontext)
    assert pictures.encoded(awkward_figure()) == quick


def through_a_palette(colours):
    pixels = np.dstack([colours, np.full(colours.shape[:2], 255)]).astype(np.uint8)
    pictures._with_palette(pixels).save(file := io.BytesIO(), "png")
    image = Image.open(file)
    assert image.mode == "P"
    return np.asarray(image.convert("RGB")).astype(int)


@pytest.mark.parametrize("count", [1, 2, 256])
def test_few_colours_are_kept_exactly(count, rng):
    colours = rng.integers(256, size=(count, 3))[rng.integers(count, size=(40, 70))]
    assert_array_equal(through_a_palette(colours), colours)


def test_many_colours_stay_close_and_the_paper_stays_white():
    shades = colormaps["cividis"](np.linspace(0, 1, 256))[:, :3]
    colours = np.full((200, 256, 3), 255)
    colours[:40] = 255 * (1 - np.linspace(0, 1, 40)[:, None, None] * (1 - shades))
    errors = np.abs(through_a_palette(colours) - colours)
    assert errors.max() < 16 and not errors[40:].any()
