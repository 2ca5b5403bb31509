"""The figures' common style. The colours are Okabe and Ito's, safe for colour-blind readers."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib import figure as figures
from matplotlib.axes import Axes

from runner.display.escaping import printable
from runner.display.library_logs import quiet_libraries

BLUE, ORANGE, SKY, VERMILION, GREY = "#0072B2", "#E69F00", "#56B4E9", "#D55E00", "#D0D0D0"
PALETTE = (BLUE, VERMILION, "#009E73", ORANGE, "#CC79A7", SKY, "#000000", "#999999")
WIDTH = 9.0  # inches
_LONGEST_LABEL = 30
_STYLE: Any = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "text.parse_math": False,  # a $ in a name is a $
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "milesweep",
    "pdf.fonttype": 42,  # journals refuse Type 3
}


@contextmanager
def styled() -> Iterator[None]:
    """Applies our style to what is drawn inside, and leaves the caller's own as it was."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(), quiet_libraries():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class Figure(figures.Figure):
    """Keeps its style wherever it is saved, and shows itself in a notebook."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return saved(self, "png", dpi=100)


def label(name: object) -> str:
    """A name as a figure shows it. A long one loses its middle, since grids vary the end."""
    text, half = printable(str(name)), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}"


def label_inches(labels: list[str]) -> float:
    """About how much room the widest of the labels needs."""
    return 0.25 + 0.075 * max(map(len, labels))


def framed(
    height: float, left: float, right: float, bottom: float, top: float
) -> tuple[Figure, Axes]:
    """Makes a figure with one plot. The height and the four margins are in inches."""
    figure = Figure(figsize=(WIDTH, height))
    box = left / WIDTH, bottom / height, 1 - (left + right) / WIDTH, 1 - (bottom + top) / height
    return figure, figure.add_axes(box)


def saved(figure: Figure, form: str, dpi: int = 150) -> bytes:
    """The figure as a file. It holds no date, so that the same figure gives the same bytes."""
    stream = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    figure.savefig(stream, format=form, dpi=dpi, metadata=undated)
    return stream.getvalue()
