"""An axis for shortfalls that keeps similar small values apart, even if one value is near 100."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.scale import SymmetricalLogTransform
from matplotlib.ticker import MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from runner.arrays import Floats

# An axis becomes logarithmic if its upper limit is at least this many times the second-best mean.
# On a linear axis, the best configurations would be too close together to tell apart.
_CROWDED = 8
# When a scale is chosen, a shortfall below this value counts as 0. The value matches the two
# decimals that the tables show.
_SMALLEST = 0.01
# A logarithmic axis starts with a linear part, from 0 to `Scale.knee`. The linear part takes as
# much room as this many powers of ten.
_LINEAR_DECADES = 0.5


@dataclass(frozen=True)
class Scale:
    """An axis from 0 to `top`. If `knee` is given, the axis is logarithmic above `knee`."""

    top: float
    knee: float | None = None

    @classmethod
    def fitting(cls, top: float, means: ArrayLike) -> "Scale":
        """Chooses a scale up to `top` on which the configurations' `means` can be told apart."""
        ranked, top = np.sort(np.asarray(means, float)), max(top, _SMALLEST)
        rivals = ranked[1:][ranked[1:] >= _SMALLEST]
        if not len(rivals) or top < _CROWDED * rivals[0]:
            return cls(1.03 * top)
        return cls(1.1 * top, 10.0 ** math.floor(math.log10(rivals[0])))

    def name(self, quantity: str) -> str:
        return f"{quantity} (log scale above {self.knee:g})" if self.knee else quantity

    def ticks(self, most: int) -> dict[float, str]:
        """Returns about `most` ticks at round numbers, as a map from each value to its label."""
        if self.knee is None:
            values = list(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(0, self.top))
        else:
            powers = round(math.log10(self.top / self.knee) + 0.5)
            steps = (1, 2, 5) if 3 * powers <= most + 3 else (1,)
            values = [0, *(s * self.knee * 10**p for p in range(powers) for s in steps)]
        return {value: f"{value:g}" for value in values if 0 <= value <= self.top}

    def shares(self, values: ArrayLike) -> Floats:
        """The position of each value along the axis, from 0 at the origin to 1 at `top`."""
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
    """A linear axis whose ticks are given in `labels`, as pairs of a position and a text."""

    labels: tuple[tuple[float, str], ...] = ()

    def ticks(self, most: int) -> dict[float, str]:
        return dict(self.labels)
