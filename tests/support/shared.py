"""The public benchmark files, which are other people's and live beside the checkout."""

import csv
from functools import cache
from pathlib import Path

from solver.formats.sources import read_projects

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


@cache
def psplib(family):
    return {p.name: p for p in read_projects(SHARED / "psplib" / f"{family}.sm.tgz")}


def expected(name):
    with (SHARED / "expected" / name).open() as stream:
        return list(csv.DictReader(stream))


def j30_optima():
    return {row["instance"]: float(row["value"]) for row in expected("j30-optimal.csv")}
