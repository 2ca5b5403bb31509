"""`report.html`: one file, with nothing to fetch."""

import base64
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import jinja2
import numpy as np
import pandas as pd

from runner.analysis import breakdown
from runner.arrays import Ints
from runner.display.escaping import printable_lines
from runner.report.content import stress, tables
from runner.report.content.sections import Report
from runner.report.figures import FIGURE_FORMATS, catalogue, style
from runner.report.text.status import describe_failures
from runner.store import stress_tables
from runner.store.views import View
from solver.support import helper

Keep = Callable[[str, bytes], None]


@dataclass
class _Picture:
    """A figure on the page."""

    name: str  # of its files
    drawing: catalogue.Drawing
    svg: str = ""  # in base 64, once it is drawn


def render(view: View, report: Report, keep: Keep | None = None) -> str:
    """Returns the page.

    If `keep` is given, it is called with each figure's file name and content.
    """

    def lookup(columns: Sequence[str], index: Ints) -> pd.DataFrame:
        return view.frame(columns, report.compared[np.asarray(index)])

    all_pictures: list[_Picture] = []
    sections, looks = [], style.looks_of([config.name for config in view.plan.configs])
    for number, section in enumerate(report.sections, start=1):
        comparison = section.comparison
        details = [
            *tables.records(section),
            *tables.recorded(section),
            *tables.duels(comparison),
            *tables.features(section),
            *tables.instances(section),
        ]
        pictures = _pictures(catalogue.drawings(comparison, lookup, looks), number, comparison.name)
        all_pictures += pictures
        main_table = tables.main_table(section, view.plan.is_paper)
        sections.append(
            vars(section)
            | {"sample": section.sample, "main_table": main_table}
            | {"pictures": pictures, "details": details}
        )
    factors = []
    for number, (name, means) in enumerate(breakdown.by_level(report.summary).items(), start=1):
        if means.notna().any(axis=None):
            factors += _pictures([catalogue.across_levels(name, means, looks)], number, name)
    _draw(all_pictures + factors, keep)
    origin = view.frame(["host", "version", "finished_at"])
    return _template().render(
        plan=view.plan,
        view=view,
        sections=sections,
        factors=factors,
        set_up=" ".join(report.set_up),
        stress_tests=[
            (str(options), list(stress.tables_of(view, options)))
            for options in stress_tables.tests_in(view.folder)
        ],
        untested=stress.NOTHING,
        hosts=origin["host"].value_counts().to_dict(),
        computed_by=sorted(origin["version"].unique()),
        last=f"{origin['finished_at'].max():%Y-%m-%d %H:%M} UTC" if len(origin) else None,
        failures=describe_failures(view),
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable_lines(value) if type(value) is str else value,
    )
    environment.filters["thousands"] = "{:,}".format
    return environment.get_template("report.html")


def _pictures(drawings: Iterable[catalogue.Drawing], number: int, name: str) -> list[_Picture]:
    stem = f"{number}-{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}"
    return [_Picture(f"{stem}-{drawing.kind}", drawing) for drawing in drawings]


def _draw(pictures: list[_Picture], keep: Keep | None) -> None:
    """Gives each picture its SVG, and passes its files to `keep`."""
    # Saving a figure takes far longer than drawing it, so the helper takes a share of that.
    save = partial(style.saved_in_each, FIGURE_FORMATS if keep else ["svg"])
    with style.styled():
        saved = helper.shared_map(save, (picture.drawing.draw() for picture in pictures))
    for picture, files in zip(pictures, saved, strict=True):
        picture.svg = base64.b64encode(files["svg"]).decode()
        if keep:
            for form, data in files.items():
                keep(f"{picture.name}.{form}", data)
