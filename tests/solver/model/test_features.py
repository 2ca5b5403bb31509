import pandas as pd
import pytest

from solver.model.features import Features, features_of
from tests.support.data import psplib, public
from tests.support.projects import SMALL


def test_by_hand():
    # Peaks of 4 and 1 in the earliest-start schedule, and largest demands of 2 and 1.
    assert features_of(SMALL) == Features(4, 1.0, 2 / 6, 6 / 8, (1 / 2 + 1) / 2)


def test_agree_with_ghents_table():
    options = {"sep": ";", "decimal": ",", "encoding": "latin-1", "index_col": False}
    for _, row in pd.read_csv(public("J120_0.csv"), skiprows=4, nrows=600, **options).iterrows():
        project = psplib("j120")[row["Ref1"].removesuffix(".sm")]
        ours = features_of(project)
        # Ghent's order strength also counts the arcs that leave the first dummy.
        order_strength = ours.order_strength + len(project.successors[0]) / (120 * 119 / 2)
        assert (order_strength, ours.resource_factor, ours.resource_strength) == pytest.approx(
            tuple(row[["OS", "RF/RR", "RS/RR"]]), abs=0.00051
        )
