"""The axis for shortfalls, which keeps close rivals apart even if one value is near 100."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.scale import SymmetricalLogTransform
from matplotlib.ticker import MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from runner.arrays import Floats

# An axis that reaches this many times the runner-up's value would squeeze the leaders together, so
# it is made logarithmic.
_CROWDED = 8
# Smaller shortfalls count as 0 in choosing a scale. The tables have two decimals too.
_SMALLEST = 0.01
# The linear stretch from 0 to the knee is as long as this many powers of ten.
_LINEAR_DECADES = 0.5


@dataclass(frozen=True)
class Scale:
    """An axis from 0 to `top`. With a `knee`, it is logarithmic from there on."""

    top: float
    knee: float | None = None

    @classmethod
    def fitting(cls, top: float, means: ArrayLike) -> "Scale":
        """Chooses a scale that reaches `top`, and keeps the configurations' final `means` apart."""
        ranked, top = np.sort(np.asarray(means, float)), max(top, _SMALLEST)
        rivals = ranked[1:][ranked[1:] >= _SMALLEST]
        if not len(rivals) or top < _CROWDED * rivals[0]:
            return cls(1.03 * top)
        return cls(1.1 * top, 10.0 ** math.floor(math.log10(rivals[0])))

    def name(self, quantity: str) -> str:
        return f"{quantity} (log scale above {self.knee:g})" if self.knee else quantity

    def ticks(self, most: int) -> dict[float, str]:
        """About `most` round values, with their labels."""
        if self.knee is None:
            values = list(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(0, self.top))
        else:
            powers = round(math.log10(self.top / self.knee) + 0.5)
            steps = (1, 2, 5) if 3 * powers <= most + 3 else (1,)
            values = [0, *(s * self.knee * 10**p for p in range(powers) for s in steps)]
        return {value: f"{value:g}" for value in values if 0 <= value <= self.top}

    def shares(self, values: ArrayLike) -> Floats:
        """How far along the axis values lie, from 0 to 1."""
        values = np.append(np.asarray(values, float), self.top)
        if self.knee:
            values = SymmetricalLogTransform(10, self.knee, _LINEAR_DECADES).transform(values)
        return np.asarray(values[:-1] / values[-1])

    def apply(self, axes: Axes, side: Literal["x", "y"], quantity: str) -> None:
        if self.knee:
            set_scale = axes.set_xscale if side == "x" else axes.set_yscale
            set_scale("symlog", linthresh=self.knee, linscale=_LINEAR_DECADES)
        axis, ticks = axes.xaxis if side == "x" else axes.yaxis, self.ticks(6)
        axis.set_ticks(list(ticks), list(ticks.values()))
        axis.set_minor_locator(NullLocator())
        axis.set_label_text(self.name(quantity))
        axes.set(**{f"{side}lim": (0, self.top)})


@dataclass(frozen=True)
class Marked(Scale):
    """A linear axis whose ticks and labels are given."""

    labels: tuple[tuple[float, str], ...] = ()

    def ticks(self, most: int) -> dict[float, str]:
        return dict(self.labels)
