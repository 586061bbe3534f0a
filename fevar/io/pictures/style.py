"""What all pictures share."""

import io
import threading
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from fevar.arrays import Array

INK, ACCENT, SECOND, THIRD = "#1b1b1b", "#d1342f", "#2166ac", "#1a9850"
_DRAWING = (
    threading.RLock()
)  # Matplotlib shares its parser of formulas, and swaps the warning filters as it draws


class Picture(Figure):
    """A figure that a notebook shows, even if pyplot was never imported there."""

    def _repr_png_(self) -> bytes:
        return as_png(self)


def new_figure(width: float, height: float) -> Picture:
    return Picture(figsize=(width, height), layout="constrained")


def as_text(text: str) -> str:
    """A user's words, safe from being read as mathematics, and without the characters that the font lacks."""
    known = get_font(findfont(FontProperties())).get_charmap()
    return "".join(c if c.isprintable() and ord(c) in known else "?" for c in text).replace("$", r"\$")


def tidy(axes: Any, xlabel: str, ylabel: str, counted: bool = False) -> None:
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.grid(color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    if counted:
        axes.xaxis.get_major_locator().set_params(integer=True)


def frame_in_space(axes: Any, drawn: Array, feature: Array) -> None:
    """Fit 3D axes to the points that are `drawn`, and look from the side on which the `feature` lies."""
    low, high = drawn.min(axis=0), drawn.max(axis=0)
    sizes = np.maximum(high - low, 0.02 * (high - low).max())  # a flat box has no projection
    limits = np.column_stack([low + high - sizes, low + high + sizes]) / 2
    axes.set(xlim=limits[0], ylim=limits[1], zlim=limits[2], xlabel="$x$", ylabel="$y$", zlabel="$z$")
    axes.set_box_aspect(sizes, zoom=0.88)
    side = np.where(feature >= (low + high) / 2, 1, -1)
    axes.view_init(25 * side[2], np.degrees(np.arctan2(side[1], 0.7 * side[0])))
    for name, size in zip("xyz", sizes):
        axes.locator_params(axis=name, nbins=int(np.ceil(4 * size / sizes.max())))


def save(figure: Figure, path: Path | io.BytesIO, dots_per_inch: int = 200) -> None:
    with _DRAWING:
        figure.savefig(
            path,
            format="png",
            dpi=dots_per_inch,
            metadata={"Software": "fevar"},
            pil_kwargs={"compress_level": 3},
        )


def warm_up() -> None:
    """Have Matplotlib load what it needs for its first picture: the renderer, the fonts and the parser of formulas."""
    figure = Figure(figsize=(1, 1))
    figure.text(0, 0, "$x$ = 1")
    save(figure, io.BytesIO())


def as_png(figure: Figure) -> bytes:
    """At the resolution of a screen."""
    save(figure, buffer := io.BytesIO(), dots_per_inch=100)
    return buffer.getvalue()
