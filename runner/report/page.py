"""`report.html`: one file, with nothing to fetch."""

import base64
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from runner.display.escaping import printable_lines
from runner.report import FIGURE_FORMATS, canvas, columns, gallery
from runner.report.findings import Findings, examine
from runner.report.status import describe_failures
from runner.store import atomic
from runner.store.views import View

Keep = Callable[[str, bytes], None]
_MEAN_RANK = columns.Column("mean_rank", "Mean rank", "rank", ".1f", "min")


def write(view: View, runs: pd.DataFrame) -> None:
    """Also saves each figure under `figures/`."""
    folder = view.folder.path / "figures"
    with atomic.saving(folder):
        folder.mkdir(exist_ok=True)
    page = render(view, runs, lambda name, data: atomic.write_bytes(folder / name, data))
    atomic.write_bytes(view.folder.path / "report.html", page.encode())


def render(view: View, runs: pd.DataFrame, keep: Keep | None = None) -> str:
    """`runs` are the view's rows, scored and in its order."""
    proofs = [name for name in ("proven_optimal", "deadlines_impossible") if name in view.columns]
    runs = runs.join(view.frame(proofs)) if proofs else runs
    planned = Counter(instance.set for instance in view.plan.instances)
    sections = []
    for number, (name, group) in enumerate(runs.groupby("set", sort=False), start=1):
        findings = examine(name, group, planned[name], view.plan.is_paper)
        stem = f"{number}-{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}"
        pictures = _pictures(view, findings, stem, keep)
        sections.append({"findings": findings, "pictures": pictures, **_table(findings)})
    origin = view.frame(["host", "version", "finished_at"])
    return _template().render(
        plan=view.plan,
        view=view,
        planned=planned,
        sections=sections,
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
    environment.filters["p_value"] = lambda p: "< 0.0001" if p < 0.0001 else f"{p:.4f}"
    environment.filters["thousands"] = "{:,}".format
    return environment.get_template("report.html")


def _pictures(view: View, findings: Findings, stem: str, keep: Keep | None) -> list[dict[str, str]]:
    pictures = []
    with canvas.styled():
        for kind, figure, caption in gallery.drawings(view, findings):
            files = {
                form: canvas.saved(figure, form) for form in (FIGURE_FORMATS if keep else ["svg"])
            }
            for form, data in files.items():
                if keep:
                    keep(f"{stem}-{kind}.{form}", data)
            pictures.append({"svg": base64.b64encode(files["svg"]).decode(), "caption": caption})
    return pictures


def _table(findings: Findings) -> dict[str, Any]:
    table = findings.table
    ours = [*columns.quality_columns(table), _MEAN_RANK, *columns.EFFORT]
    theirs = [column for column in columns.PUBLISHED if column.key in table]
    cells = [column.cells(table) for column in [*ours, *theirs]]
    rows = [
        {
            "config": config,
            "interval": "" if pd.isna(row["low"]) else f"{row['low']:.2f}–{row['high']:.2f}",
            "cells": [
                (column.key, "" if pd.isna(row[column.key]) else row[column.key], *texts[index])
                for column, texts in zip([*ours, *theirs], cells, strict=True)
            ],
        }
        for index, (config, row) in enumerate(table.iterrows())
    ]
    return {"ours": ours, "theirs": theirs, "rows": rows, "duels": _duels(findings)}


def _duels(findings: Findings) -> list[dict[str, Any]]:
    """The leader's pairwise tests, from its side."""
    if findings.tests is None:
        return []
    duels = []
    for pair in findings.tests.pairs.to_dict("records"):
        names = pair["config_a"], pair["config_b"]
        if findings.leader in names:
            first = names[0] == findings.leader
            wins, losses = (
                (pair["wins"], pair["losses"]) if first else (pair["losses"], pair["wins"])
            )
            differs = frozenset(names) in findings.tests.different
            duels.append(
                {**pair, "other": names[first], "wins": wins, "losses": losses, "differs": differs}
            )
    return sorted(duels, key=lambda duel: abs(duel["mean_difference"]))
