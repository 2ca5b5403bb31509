"""Figures as a journal prints them."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import runner
from runner.report.figures import FIGURE_KINDS
from solver import Milestone
from tests.support.frames import runs_with
from tests.support.projects import SMALL

ARTICLE_INCHES = 345 / 72.27


def _runs(name="s", **deviations):
    runs = runs_with(**{config: [value] * 8 for config, value in deviations.items()})
    crossover, mutation = divmod(pd.factorize(runs["config"])[0], 2)
    return runs.assign(
        set=name,
        schedules=np.where(runs["config"] == "rule", 1, 1000),
        trace_schedules=[np.array([1])] * len(runs),
        trace_values=[np.array([value], float) for value in runs["value"]],
        algorithm="ga",
        params=[
            f'{{"crossover": {c}, "mutation": {m}}}'
            for c, m in zip(crossover, mutation, strict=True)
        ],
    )


def _lines(figure):
    axes = figure.axes[0]
    return dict(zip((t.get_text() for t in axes.get_legend().get_texts()), axes.lines, strict=True))


@pytest.mark.parametrize("count", [4, 20])
def test_text_is_8_pt_at_an_articles_width_and_inside_the_figure(count):
    deviations = {f"ga-ppx-insert-{k}": k for k in range(count)}
    runs = pd.concat([_runs(f"s slack={slack}", **deviations) for slack in (0, 1)])
    figures = [runner.plot(runs, k, "s" if k == "factors" else "s slack=0") for k in FIGURE_KINDS]
    project = SMALL.with_milestones([Milestone("end", 6, [3])])
    for figure in [*figures, runner.gantt(project, [0, 0, 3, 3, 5, 7])]:
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        sizes = [text.get_fontsize() for text in figure.findobj(Text) if text.get_text()]
        assert min(sizes) * ARTICLE_INCHES / figure.get_figwidth() >= 8
        inked = figure.get_tightbbox(canvas.get_renderer())
        assert inked.x0 > -0.01 and inked.x1 < figure.get_figwidth() + 0.01
        assert inked.y0 > -0.01 and inked.y1 < figure.get_figheight() + 0.01 < 7.6


def test_a_configuration_looks_the_same_whatever_its_rank():
    runs = pd.concat([_runs("one", a=0, b=5), _runs("two", a=5, b=0)])
    looks = [
        {name: (line.get_color(), line.get_linestyle()) for name, line in _lines(figure).items()}
        for kind in ("convergence", "profile")
        for figure in (runner.plot(runs, kind, "one"), runner.plot(runs, kind, "two"))
    ]
    assert looks == [looks[0]] * 4 and looks[0]["a"] != looks[0]["b"]


def test_one_schedule_has_a_mark_and_contenders_stand_apart():
    figure = runner.plot(_runs(a=0, b=1, c=2, rule=100), "convergence")
    lines, axes = _lines(figure), figure.axes[0]
    assert len(lines["rule"].get_xdata()) == 1 and lines["rule"].get_marker() not in ("", "None")
    b, c = (axes.transData.transform(lines[name].get_xydata()[-1])[1] for name in "bc")
    assert (c - b) / figure.dpi > 0.2  # inches; a linear axis leaves them 0.02
