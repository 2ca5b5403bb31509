"""The public benchmark files, which are other people's, and our own expected values.

Public files are looked for in the folder that MILESWEEP_TEST_DATA names, at any depth, and then
where `milesweep fetch` puts them. A test that needs one that is absent is skipped.
"""

import csv
import os
import shutil
from functools import cache
from pathlib import Path

import pytest

from runner.psplib import data_folder
from solver.files.projects import read_projects

ROOT = Path(__file__).resolve().parents[2]
_FOLDERS = [
    Path(os.environ.get("MILESWEEP_TEST_DATA") or ROOT.parent / "shared").absolute(),
    data_folder.default_folder(),
]


def copy_case(name):
    """Copies a folder of `tests/cases` into the current one."""
    shutil.copytree(ROOT / "tests/cases" / name, ".", dirs_exist_ok=True)


@cache
def public(*names):
    """The file or folder of one of these names."""
    for path in (path for root in _FOLDERS for name in names for path in sorted(root.rglob(name))):
        return path
    pytest.skip(f"needs {names[0]}: use `milesweep fetch`, or set MILESWEEP_TEST_DATA")


def archive(family):
    return public(f"{family}.sm.tgz", f"{family}.sm.zip")


def psplib_folder(*families):
    return [archive(family) for family in families][0].parent  # noqa: RUF015


@cache
def psplib(family):
    return {project.name: project for project in read_projects(archive(family))}


def expected(name):
    with (ROOT / "tests/expected" / name).open() as stream:
        return list(csv.DictReader(stream))


def j30_optima():
    return {row["instance"]: float(row["value"]) for row in expected("j30-optimal.csv")}
