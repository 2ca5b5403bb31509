"""A Gaussian process that predicts a candidate's rank, from the ranks of all candidates so far.

One run says little about a candidate, so the model pools the evidence of similar candidates.
"""

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from runner.arrays import Floats, Ints
from runner.tuning.space import Choice, Space

LENGTH = 0.35  # Two values behave alike if they are closer than this share of their range.
INTERACTING = 3  # About this many parameters are expected to act together.
# A difference in one parameter removes at most this share of two candidates' joint similarity.
# So candidates that differ in one choice still tell the model something about each other.
MOST_WEIGHT = 0.85
OWN_EFFECT = 0.15  # the variance of the effect that each parameter has by itself
# A rank is relative to the other candidates of its round. So the model allows all the ranks of a
# round to be shifted by an unknown amount, which has this variance.
ROUND_OFFSET = 10.0
RUN_NOISE = 0.55  # the variance of one run's rank, which more runs average away
MISFIT = 0.05  # the variance that the model cannot explain, however many runs there are
_JITTER = 1e-6  # This keeps a covariance matrix positive definite in spite of rounding.


class Model:
    """Predicts the rank of any point of the space. A lower rank is better."""

    def __init__(
        self, space: Space, points: Floats, ranks: Floats, runs: Ints, rounds: Ints
    ) -> None:
        """The last three arrays give each point's mean rank, its number of runs, and its round."""
        self._space, self.points = space, points
        prior = self._covariance(points, points)
        observed = prior + ROUND_OFFSET * np.equal.outer(rounds, rounds)
        observed[np.diag_indices_from(observed)] += RUN_NOISE / runs + MISFIT
        self._factor = cholesky(observed, lower=True, overwrite_a=True, check_finite=False)
        self._weights = cho_solve((self._factor, True), ranks, check_finite=False)
        self.means: Floats = prior @ self._weights  # the predicted rank of each of `points`

    def draws(self, points: Floats, count: int, spread: float, rng: np.random.Generator) -> Floats:
        """Draws `count` rows of plausible ranks for the points. `spread` scales the uncertainty."""
        cross = self._covariance(self.points, points)
        explained = solve_triangular(self._factor, cross, lower=True, check_finite=False)
        covariance = self._covariance(points, points) - explained.T @ explained
        covariance[np.diag_indices_from(covariance)] += _JITTER
        factor = cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
        deviations = rng.standard_normal((count, len(points))) @ factor.T
        return np.asarray(self._weights @ cross + spread * deviations)

    def _covariance(self, rows: Floats, columns: Floats) -> Floats:
        """The covariance of two sets of points: a joint effect plus each parameter's own effect."""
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
    """How alike each pair of positions of one parameter is, from 0 to 1."""
    # NaN means that the parameter does not apply. All NaNs move to one distant position, so that
    # they resemble each other and no real value.
    far = -10 * LENGTH
    first, second = np.nan_to_num(first, nan=far), np.nan_to_num(second, nan=far)
    if is_choice:
        return np.equal.outer(first, second).astype(float)
    exponents = np.subtract.outer(first, second)
    exponents *= exponents
    exponents *= -0.5 / LENGTH**2
    return np.asarray(np.exp(exponents, out=exponents))
