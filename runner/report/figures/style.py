"""The figures' common style. The colours are Okabe and Ito's, safe for colour-blind readers."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib
from matplotlib import figure as figures
from matplotlib.axes import Axes

from runner.display.escaping import printable
from runner.display.library_logs import quiet_libraries

BLUE, ORANGE, SKY, VERMILION, GREY = "#0072B2", "#E69F00", "#56B4E9", "#D55E00", "#D0D0D0"
PALETTE = (BLUE, VERMILION, "#009E73", ORANGE, "#CC79A7", SKY, "#000000", "#999999")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^DvPX*"
# Figures are drawn at their printed size: the text width of a LaTeX `article`.
WIDTH = 4.75  # The width is in inches.
_LETTER_WIDTH = 0.066  # A generous estimate of one letter's width, in inches.
_LONGEST_LABEL = 22
_STYLE: Any = {
    "font.size": 8,
    "figure.titlesize": 9,
    "figure.labelsize": 8,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "text.parse_math": False,  # A $ in a name must not start a formula.
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "milesweep",
    "pdf.fonttype": 42,  # This embeds TrueType fonts, since journals refuse Type 3 fonts.
}


class Look(NamedTuple):
    """How one configuration is drawn, in every figure of a report."""

    colour: str
    dashes: str
    marker: str


Looks = Mapping[str, Look]


def looks_of(configs: Sequence[str]) -> Looks:
    """Assigns each configuration a colour, dashes and a marker, by its place in the experiment."""
    looks = {}
    for index, name in enumerate(configs):
        lap, colour = divmod(index, len(PALETTE))
        dashes = _DASHES[(colour + lap) % len(_DASHES)]
        marker = _MARKERS[(colour + lap) % len(_MARKERS)]
        looks[name] = Look(PALETTE[colour], dashes, marker)
    return looks


@contextmanager
def styled() -> Iterator[None]:
    """Applies our style within the `with` block, and then restores the caller's settings."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(), quiet_libraries():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class Figure(figures.Figure):
    """A matplotlib figure that is always saved in our style, and that notebooks can display."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return saved(self, "png")


def label(name: object) -> str:
    """Shortens a long name by cutting out its middle. Related names often differ at the end."""
    text, half = printable(str(name)), _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}"


def label_inches(labels: list[str]) -> float:
    """An estimate of the width of the widest label, in inches."""
    return 0.15 + _LETTER_WIDTH * max(map(len, labels))


def framed(
    height: float, left: float, right: float, bottom: float, top: float
) -> tuple[Figure, Axes]:
    """Makes a figure with one plot. The height and the four margins are in inches."""
    figure = Figure(figsize=(WIDTH, height))
    box = left / WIDTH, bottom / height, 1 - (left + right) / WIDTH, 1 - (bottom + top) / height
    return figure, figure.add_axes(box)


def saved(figure: Figure, form: str) -> bytes:
    """The bytes of the figure's file. No date is included, so equal figures give equal bytes."""
    stream = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    figure.savefig(stream, format=form, dpi=150, metadata=undated)
    return stream.getvalue()


def saved_in_each(forms: Sequence[str], figure: Figure) -> dict[str, bytes]:
    return {form: saved(figure, form) for form in forms}
