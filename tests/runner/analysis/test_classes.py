from pathlib import Path

import pytest

import runner
from runner.runs.classes import class_of
from solver.generator import InstanceClass, name_of
from solver.model.features import features_of
from tests.support.data import psplib


def test_names_tell_classes():
    assert list(class_of("j3017_4", 30).values()) == [1.8, 0.25, 0.2]
    assert list(class_of("j12060_1", 120).values()) == [2.1, 1, 0.5]
    assert list(class_of("gen60-nc1.8-rf0.5-rs0.1-s0-1", 60).values()) == [1.8, 0.5, 0.1]
    assert class_of("j301_1", 31) == class_of("j3049_1", 30) == class_of("house", 30) == {}


def test_j120s_measured_features_lie_near_their_classes():
    for name, project in list(psplib("j120").items())[::10]:
        measured = vars(features_of(project))
        for feature, designed in class_of(name, 120).items():
            assert measured[feature] == pytest.approx(designed, abs=0.03)


def test_rows_have_their_class_or_nulls():
    Path("own.rcp").write_text("3 1\n1\n0 0 1 2\n2 1 1 3\n0 0 0\n")
    design = {"network_complexity": 1.5, "resource_factor": 0.75, "resource_strength": 0.2}
    sources = [{"generate": {"activities": 30, **design}}, {"path": "own.rcp"}]
    keys = {"objective": "makespan", "instances": sources, "configs": [{"algorithm": "random"}]}
    runs = runner.run({**keys, "budget": {"steps": 1}}, "out", workers=0, report=False)
    classes = runs[[f"class_{feature}" for feature in design]]
    assert classes.iloc[0].tolist() == list(design.values()) and classes.iloc[1].isna().all()


def test_a_class_is_read_from_every_name_that_the_generator_gives_and_no_other():
    name = name_of(InstanceClass(resource_strength=0.00001), 1)
    assert list(class_of(name, 30).values()) == [1.8, 0.5, 0.00001]
    assert class_of("gen30-nc1.8.1-rf0.5-rs0.5-s0-1", 30) == {}
