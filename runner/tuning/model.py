"""A Gaussian process that predicts a candidate's rank, from the ranks of all candidates so far.

One run says little about a candidate, so the model pools the evidence of similar candidates.
"""

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from runner.arrays import Floats, Ints
from runner.tuning.space import Choice, Space

# The length scale of the model. Two values of a parameter are expected to give similar results if
# their distance is less than this share of the parameter's range.
LENGTH = 0.35
INTERACTING = 3  # The model expects about this many parameters to interact.
# The joint similarity of two candidates is a product with one factor for each parameter. A
# difference in one parameter reduces the product by at most this share. So a candidate's result
# still says something about a candidate that differs in a single parameter.
MOST_WEIGHT = 0.85
OWN_EFFECT = 0.15  # the variance of each parameter's effect on the rank, apart from interactions
# A candidate is ranked only against the candidates of the same round, so ranks from different
# rounds are not directly comparable. The model therefore adds an unknown offset to all the ranks of
# a round. `ROUND_OFFSET` is the variance of that offset.
ROUND_OFFSET = 10.0
RUN_NOISE = 0.55  # the variance of one run's rank; the mean of n runs has 1/n of this variance
MISFIT = 0.05  # the variance that the model cannot explain, however many runs there are
_JITTER = 1e-6  # This keeps a covariance matrix positive definite in spite of rounding.


class Model:
    """Predicts the rank of any point of the space. A lower rank is better."""

    def __init__(
        self, space: Space, points: Floats, ranks: Floats, runs: Ints, rounds: Ints
    ) -> None:
        """`ranks`, `runs` and `rounds` give each point's mean rank, run count and round number."""
        self._space, self.points = space, points
        prior = self._covariance(points, points)
        observed = prior + ROUND_OFFSET * np.equal.outer(rounds, rounds)
        observed[np.diag_indices_from(observed)] += RUN_NOISE / runs + MISFIT
        self._factor = cholesky(observed, lower=True, overwrite_a=True, check_finite=False)
        self._weights = cho_solve((self._factor, True), ranks, check_finite=False)
        self.means: Floats = prior @ self._weights  # the predicted rank of each of `points`

    def draws(self, points: Floats, count: int, spread: float, rng: np.random.Generator) -> Floats:
        """Samples a rank for each point, `count` times. `spread` scales the model's uncertainty."""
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
    """The similarity, from 0 to 1, of each value in `first` to each value in `second`."""
    # NaN means that the parameter does not apply to a candidate. Every NaN is replaced by the same
    # distant number, so that NaNs are similar to each other but not to any real value.
    far = -10 * LENGTH
    first, second = np.nan_to_num(first, nan=far), np.nan_to_num(second, nan=far)
    if is_choice:
        return np.equal.outer(first, second).astype(float)
    exponents = np.subtract.outer(first, second)
    exponents *= exponents
    exponents *= -0.5 / LENGTH**2
    return np.asarray(np.exp(exponents, out=exponents))
