"""What the benchmarks share. Run them from the checkout, with nothing else running."""

import argparse
import platform
import random
from dataclasses import replace
from pathlib import Path

import pytest

from runner.versions import versions


def main(description, sections):
    """Runs the sections named on the command line, or all."""
    names = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=" ".join(names))
    chosen = parser.parse_args().sections or list(names)
    if unknown := set(chosen) - set(names):
        parser.error(f"no section {unknown.pop()}")
    print(f"{_processor()}; {versions()}")
    for name in chosen:
        print(f"\n{names[name].__doc__}", flush=True)
        try:
            names[name]()
        except pytest.skip.Exception as lack:
            show("skipped", lack.msg)


def show(label, text):
    print(f"  {label:<46}{text}", flush=True)


def _processor():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((x.partition(": ")[2] for x in lines if "model name" in x), platform.processor())


def in_minutes(project):
    """The same project with working days of 480 minutes, and durations that differ within a day."""
    rng = random.Random(1)
    return replace(
        project, durations=[d and 480 * d + rng.randrange(480) for d in project.durations]
    )


def is_tuning_data(instance):
    """Whether `hybrid` was tuned on an instance of PSPLIB."""
    return int(instance.rpartition("_")[2]) <= 3
