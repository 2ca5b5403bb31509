"""A Gaussian process that predicts a candidate's rank, from the ranks of all candidates so far.

One run says little about a candidate. The model pools the evidence of similar ones.
"""

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from runner.arrays import Floats, Ints
from runner.tuning.space import Choice, Space

LENGTH = 0.35  # the share of a range over which its values behave alike
INTERACTING = 3  # about this many parameters are expected to act together
MOST_WEIGHT = 0.85  # so that candidates which differ in one choice still inform each other
OWN_EFFECT = 0.15  # the variance of each parameter's effect on its own
ROUND_OFFSET = 10.0  # the variance of a round's level, since ranks are relative to the round
RUN_NOISE = 0.55  # the variance of one run's rank, which more runs average away
MISFIT = 0.05  # the variance that the model cannot explain, however many runs there are
_JITTER = 1e-6  # keeps a covariance positive in spite of rounding


class Model:
    """What the ranks so far say about any point. Lower is better."""

    def __init__(
        self, space: Space, points: Floats, ranks: Floats, runs: Ints, rounds: Ints
    ) -> None:
        """Each point has its mean rank, the number of runs behind that, and its round."""
        self._space, self.points = space, points
        prior = self._covariance(points, points)
        observed = prior + ROUND_OFFSET * np.equal.outer(rounds, rounds)
        observed[np.diag_indices_from(observed)] += RUN_NOISE / runs + MISFIT
        self._factor = cholesky(observed, lower=True, overwrite_a=True, check_finite=False)
        self._weights = cho_solve((self._factor, True), ranks, check_finite=False)
        self.means: Floats = prior @ self._weights  # of its own points

    def draws(self, points: Floats, count: int, spread: float, rng: np.random.Generator) -> Floats:
        """Rows of plausible ranks of these points, with the uncertainty widened `spread` times."""
        cross = self._covariance(self.points, points)
        explained = solve_triangular(self._factor, cross, lower=True, check_finite=False)
        covariance = self._covariance(points, points) - explained.T @ explained
        covariance[np.diag_indices_from(covariance)] += _JITTER
        factor = cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
        deviations = rng.standard_normal((count, len(points))) @ factor.T
        return np.asarray(self._weights @ cross + spread * deviations)

    def _covariance(self, rows: Floats, columns: Floats) -> Floats:
        """The sum of a joint effect of the parameters, and of an effect of each on its own."""
        weight = min(MOST_WEIGHT, INTERACTING / len(self._space.parameters))
        joint, own = np.ones((len(rows), len(columns))), np.zeros((len(rows), len(columns)))
        for parameter, first, second in zip(self._space.parameters, rows.T, columns.T, strict=True):
            similarity = _similarity(first, second, isinstance(parameter, Choice))
            own += similarity
            similarity *= weight
            similarity += 1 - weight
            joint *= similarity
        return joint + OWN_EFFECT * own


def _similarity(first: Floats, second: Floats, is_choice: bool) -> Floats:
    """How alike one parameter's positions are, from 0 to 1."""
    # A parameter that does not apply is put far away, where it is like itself and nothing else.
    far = -10 * LENGTH
    first, second = np.nan_to_num(first, nan=far), np.nan_to_num(second, nan=far)
    if is_choice:
        return np.equal.outer(first, second).astype(float)
    exponents = np.subtract.outer(first, second)
    exponents *= exponents
    exponents *= -0.5 / LENGTH**2
    return np.asarray(np.exp(exponents, out=exponents))
