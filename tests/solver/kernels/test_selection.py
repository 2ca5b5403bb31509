import numpy as np
import pytest

from solver.kernels.language.jit import Entry
from solver.kernels.language.spans import Floats, Ints, zeros
from solver.kernels.language.structs import Struct
from solver.kernels.operators.selection import rank, select
from solver.kernels.scoring.rng import Rng
from solver.model.operators import SELECTIONS

DRAWS = 200_000


class Tally(Struct):
    scores: Floats
    ranking: Ints
    counts: Ints


@Entry
def _draw(rng: Rng, tally: Tally, selection: int) -> None:
    rank(tally.scores, tally.ranking)
    for _ in range(DRAWS):
        tally.counts[select(rng, selection, 3, tally.scores, tally.ranking)] += 1


@pytest.mark.parametrize(
    ("selection", "scores", "chances"),
    [
        ("rank", [5, -1, 9, 0], [3, 1, 4, 2]),
        ("rank", [2, 2, 2, 1], [2, 3, 4, 1]),
        ("roulette", [5, -1, 9, 0], [6, 0, 10, 1]),
        ("roulette", [2, 2, 2, 2], [1, 1, 1, 1]),
        ("tournament", [5, -1, 9, 0], [27 - 8, 1, 64 - 27, 8 - 1]),
    ],
)
def test_chances(selection, scores, chances):
    tally = Tally(scores=np.array(scores, float), ranking=zeros(4), counts=zeros(4))
    _draw(Rng(state=1), tally, SELECTIONS.index(selection))
    assert tally.counts / DRAWS == pytest.approx(np.array(chances) / sum(chances), abs=0.004)
