"""Chooses the candidates to try next. Import this module late, because SciPy is slow to load."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
from scipy.stats import qmc
from threadpoolctl import ThreadpoolController

from runner.arrays import Floats, Ints
from runner.tuning.model import Model
from runner.tuning.space import Candidate, Choice, Space, key_of

# New candidates are made by varying the best candidates so far. `PARENTS` is how many of the best
# candidates are used.
PARENTS = 40
VARIATIONS = 400
RANDOM_POINTS = 100
STEP = 0.15  # the standard deviation of a change to a numeric parameter, as a share of its range
# When a candidate is varied, each `Choice` parameter gets a random value with this probability.
CHANGED_CHOICES = 0.25
SPREAD = 1.5  # The model is too sure about untried points, so this factor widens its uncertainty.
# If only a few distinct candidates are available, a round takes just this share of the candidates,
# but at least `FEWEST`. With fewer candidates in the round, each promising candidate gets more
# runs.
SHARE_OF_FEW = 1 / 3
FEWEST = 4
_SOBOL_BITS = 8

# Linear algebra gets one thread. More threads would compete with the workers for cores, and
# would make the rounding of sums depend on the machine.
_one_thread = partial(ThreadpoolController().limit, limits=1, user_api="blas")


def spread_out(space: Space, count: int, seed: int, part: int) -> list[Candidate]:
    """Up to `count` candidates that cover the space evenly.

    `part` selects a consecutive batch of `count` points from one Sobol sequence, starting at batch
    0. Later batches fill the gaps that earlier batches left.
    """
    sobol = qmc.Sobol(len(space.parameters), rng=np.random.default_rng(seed))
    points = space.snapped(sobol.random_base2(_SOBOL_BITS))[part * count :]
    return _distinct(space, points, count)


class Evidence:
    """The candidates that have been run, and a model that is fitted to their ranks."""

    def __init__(
        self, space: Space, candidates: Sequence[Candidate], ranks: Floats, runs: Ints, rounds: Ints
    ) -> None:
        self._space, self._candidates = space, candidates
        with _one_thread():
            self._model = Model(space, space.points(candidates), ranks, runs, rounds)
        # The predictions are rounded, so that rounding errors cannot reorder tied candidates.
        self._best_first = np.argsort(self._model.means.round(9), kind="stable")

    def best(self, count: int) -> list[Candidate]:
        """Up to `count` of the candidates, the most promising first."""
        ranked = (self._candidates[index] for index in self._best_first)
        return list({key_of(candidate): candidate for candidate in ranked}.values())[:count]

    def worth_trying(self, count: int, rng: np.random.Generator) -> list[Candidate]:
        """Chooses up to `count` candidates by Thompson sampling.

        Each random draw from the model gives a plausible rank to every candidate in a pool. From
        each draw, the best candidate that has not been chosen yet is taken.
        """
        pool = self._pool(rng)
        count = min(count, len(pool), max(FEWEST, int(len(pool) * SHARE_OF_FEW)))
        chosen: list[int] = []
        with _one_thread():
            draws = self._model.draws(pool, count, SPREAD, rng)
        for draw in draws:
            draw[chosen] = np.inf
            chosen.append(int(draw.argmin()))
        return _distinct(self._space, pool[chosen], count)

    def _pool(self, rng: np.random.Generator) -> Floats:
        """Distinct points to choose from: variations of the best candidates, and random points."""
        parents = self._model.points[rng.choice(self._best_first[:PARENTS], VARIATIONS)]
        fresh = rng.random(parents.shape)
        is_choice = [isinstance(parameter, Choice) for parameter in self._space.parameters]
        varied = np.where(
            is_choice,
            np.where(rng.random(parents.shape) < CHANGED_CHOICES, fresh, parents),
            np.clip(parents + STEP * rng.standard_normal(parents.shape), 0, 1),
        )
        varied = np.where(np.isnan(varied), fresh, varied)
        anywhere = rng.random((RANDOM_POINTS, len(is_choice)))
        points = self._space.snapped(np.vstack([varied, anywhere]))
        _, first_indices = np.unique(np.nan_to_num(points, nan=-1), return_index=True, axis=0)
        return points[np.sort(first_indices)]


def _distinct(space: Space, points: Iterable[Floats], count: int) -> list[Candidate]:
    """The first `count` different candidates at these points."""
    candidates: dict[str, Candidate] = {}
    for candidate in map(space.candidate, points):
        candidates[key_of(candidate)] = candidate
        if len(candidates) == count:
            break
    return list(candidates.values())
