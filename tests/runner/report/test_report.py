import base64
import csv
import io
import json
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from rich.cells import cell_len

import runner
from runner.analysis import breakdown
from runner.analysis.statistics import scored
from runner.report.content import cautions
from runner.report.content.comparison import compare_set
from runner.report.content.published import published
from runner.report.figures import FIGURE_KINDS, progress, rankings
from runner.report.formats import rendered
from runner.report.sections.summary import summary_table
from runner.runs.config import Config
from runner.runs.plan import Plan
from solver import Milestone
from solver.errors import InputError
from solver.objectives.chance import Chance
from solver.objectives.protection import Protection
from tests.support.data import ROOT, expected
from tests.support.frames import runs_with
from tests.support.latex import assert_compiles, needs_latex
from tests.support.projects import SMALL
from tests.support.sweeps import INSTANCES, experiment, milesweep, own_algorithm

NAMES = ["<script>alert(1)</script>", "=1+1", "$a_b^&#%$ \\x|*", "[bold]\x1b[31m\nŁę日本"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("report")
    configs = "".join(
        f'[[configs]]\nname = {json.dumps(name)}\nalgorithm = "ga"\n'
        f'crossover = "{crossover}"\nmutation = "{mutation}"\n'
        for name, crossover, mutation in zip(
            NAMES, ["1px", "1px", "ppx", "ppx"], ["swap", "insert"] * 2, strict=True
        )
    )
    instances = INSTANCES.replace("= 2", "= 7").replace("12", "30").replace('"g"', '"@../<b>"')
    runner.run(
        experiment(instances=instances, configs=configs, path=root / "e.toml"),
        root / "out",
        workers=0,
    )
    return root / "out"


def _report(folder, form):
    said = milesweep("report", folder, "--format", form)
    assert said.code == 0 and "\x1b" not in said.out
    return said.out


def test_the_page_stands_alone_and_names_stay_text(folder):
    page = (folder / "report.html").read_text("utf-8")
    assert page == _report(folder, "html")
    assert "&lt;script&gt;alert(1)" in page and page.count("<script>") == 1 and "<b>" not in page
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )
    pictures = [
        ElementTree.fromstring(base64.b64decode(svg)) for svg in re.findall(r'base64,([^"]+)', page)
    ]
    assert len(pictures) == 6 == len(list(folder.glob("figures/*.pdf")))
    assert all(NAMES[2] in "".join(picture.itertext()) for picture in pictures[:5])


def test_text_markdown_and_csv(folder):
    assert "[bold]\\x1b[31m\\nŁę日本" in _report(folder, "text")
    rows = [line for line in _report(folder, "markdown").splitlines() if line.startswith("|")]
    assert [len(re.findall(r"(?<!\\)\|", row)) for row in rows] == [6] * 6
    assert "<" not in "".join(rows)
    rows = list(csv.DictReader(io.StringIO(_report(folder, "csv"))))
    assert (rows[1]["set"], rows[1]["config"]) == ("'@../<b>", "'=1+1")
    assert list(pd.read_parquet(folder / "summary.parquet")["config"]) == NAMES


@needs_latex
def test_the_latex_compiles_and_fits_the_page(folder):
    paper = pd.read_csv(ROOT / "results/reference/paper.csv")
    budgets = paper["config"].map(lambda name: f"{1000 * len(name):,} schedules")
    tables = [
        summary_table(paper.assign(mean_shortfall=paper["mean_deviation"]), Protection()),
        summary_table(
            paper.assign(mean_shortfall=99.0, failed_runs=100), Protection(), {("j30", "random")}
        ),
        summary_table(paper.assign(mean_shortfall=99.0, budget=budgets), Protection()),
        summary_table(paper.assign(mean_shortfall=9.0, mean_chance=0.5), Chance()),
    ]
    options = "--measure", "best_count", "--against", NAMES[2]
    measured = milesweep("report", folder, "--format", "latex", *options).out
    assert_compiles(measured + _report(folder, "latex") + rendered(tables, "latex"))


@pytest.mark.parametrize("form", ["text", "markdown", "csv", "latex", "html"])
def test_a_folder_with_no_rows(folder, form):
    shutil.copytree(folder, "out", ignore=shutil.ignore_patterns("*-*.parquet"))
    said = milesweep("report", "out", "--format", form)
    assert said.code == 0 and said.out and "0 of 56 runs" in said.err
    for options in (("--measure", "mean_shortfall"), ("--against", NAMES[0])):
        assert milesweep("report", "out", "--format", form, *options).code == 0


def test_names_stay_text_in_the_tables_of_a_measure_and_a_baseline(folder):
    options = "--measure", "best_count", "--against", NAMES[0]
    texts = {
        form: milesweep("report", folder, "--format", form, *options).out
        for form in ("text", "markdown", "html")
    }
    assert all("Against" in text and "\x1b" not in text for text in texts.values())
    assert "<" not in texts["markdown"] and "<script>alert" not in texts["html"]


def test_the_terminal_table_fits_100_columns_and_cuts_nothing():
    runs = runs_with(**{"§" * 150: [0], "日本" * 40: [1]})
    sets = [runs.assign(set=f"{number}" + "¶" * 60) for number in range(5)]
    text = rendered([summary_table(runner.summarize(pd.concat(sets)), Protection())], "text")
    assert max(map(cell_len, text.splitlines())) <= 100
    assert text.count("¶") == 300 and text.count("§") % 150 == 0


@pytest.mark.parametrize(
    ("deviations", "words"),
    [
        (
            {"a": [0] * 11 + [1], "b": [2] + [0] * 11, "c": range(3, 15)},
            "a leads, with a mean shortfall of 0.08%. At the 0.05 level, b cannot be told from a.",
        ),
        ({"a": [0] * 6, "b": range(1, 7)}, "Every other configuration differs from a"),
        ({"a": [0] * 5, "b": [1] * 5}, "needs 6 instances"),
        ({"a": [0] * 9, "b": [0] * 9}, "No configuration leads. All configurations tie"),
        ({"a": [0] * 9}, "only one configuration"),
        (
            {"a": [1] * 30 + [0], "b": [0] * 30 + [90]},
            "no clear leader. a has the lowest mean shortfall, 0.97%, but b beats a (ahead on 30 ",
        ),
        (
            {str(k): [k] * 8 for k in range(20)},
            "too small to show any difference: with 20 configurations that needs 13 instances",
        ),
        ({str(k): [k] * 13 for k in range(20)}, "Every other configuration differs from 0"),
        ({"a": [0] * 20, "b": [0] * 17 + [1] * 3}, "on all but 3"),
    ],
)
def test_verdicts(deviations, words):
    assert words in compare_set("s", scored(runs_with(**deviations)), {}).verdict


def test_notes():
    runs = runs_with(a=[0, 100], b=[1, 101])
    proofs = scored(runs).assign(
        proven_optimal=[True, None, False, None], deadlines_impossible=None
    )
    said = " ".join([*cautions.left_out(proofs, 3), *cautions.proofs(proofs)])
    for words in ("1 instance of 3", "best value is 0: 1 instance", "proven optimal on 1 of 2"):
        assert words in said


@pytest.mark.parametrize(
    ("a", "b", "words"),
    [
        (("steps", 10, 10, 1), ("steps", 10, 250, 1), "b spent 25.0 times as many schedules as a"),
        (("seconds", 1, 9, 1), ("seconds", 9, 9, 9), "b spent 9.0 times as much time as a"),
        (("schedules", 99, 1, 0.1), ("schedules", 99, 99, 5), None),
        (("schedules", 99, 99, 0.1), ("schedules", 99, 99, 5), None),
        (("seconds", 1, 10, 1), ("seconds", 1, 9000, 1), None),
    ],
)
def test_unequal_effort(a, b, words):
    """Each configuration is its budget's unit and amount, and its schedules and seconds."""
    spent = pd.DataFrame([a[2:], b[2:]], ["a", "b"], ["mean_schedules", "mean_seconds"])
    configs = [
        Config(name=name, method_id=name, algorithm="sa", params={}, budget={c[0]: c[1]})
        for name, c in {"a": a, "b": b}.items()
    ]
    said = cautions.effort(spent, Plan.model_construct(configs=configs))
    assert said == ([f"The configurations spent very different effort: {words}."] if words else [])


@pytest.mark.parametrize("algorithm", ["cp-sat", "command"])
def test_the_schedules_that_a_solver_hands_in_are_not_taken_for_its_effort(algorithm):
    spent = pd.DataFrame({"mean_schedules": [20_000, 40], "mean_seconds": [0.1, 5]}, ["a", "b"])
    configs = [
        Config(name="a", method_id="a", algorithm="sa", params={}, budget={"steps": 20_000}),
        Config(name="b", method_id="b", algorithm=algorithm, params={}, budget={"seconds": 5}),
    ]
    assert cautions.effort(spent, Plan.model_construct(configs=configs)) == [
        "The configurations spent very different effort: b spent 50.0 times as much time as a."
    ]


def test_bars_join_only_what_cannot_be_told_apart():
    different = {frozenset(pair) for pair in ("ac", "ad", "ae", "bd", "be", "ce", "cd")}
    assert rankings.groups_alike(list("abcde"), different) == [(0, 1), (1, 2), (3, 4)]


def test_convergence_by_hand():
    trace = {"trace_schedules": [np.array([1, 5])], "trace_values": [np.array([5.0, 9.0])]}
    trace |= {"too_late": False, "on_time": True, "objective": "protection", "shortfall": 10}
    runs = pd.DataFrame({"config": "a", "schedules": 8, "best": 10, **trace})
    curve = progress.convergence(runs, "schedules")["a"]
    assert curve.tolist() == [[1, 50], [2, 50], [3, 50], [5, 10], [7, 10], [8, 10]]


def test_time_to_target_by_hand():
    runs = pd.DataFrame(
        {
            "trace_seconds": [np.array([0.01, 0.1]), np.array([0.05, 0.5]), np.array([0.01])],
            "trace_values": [np.array([120.0, 101]), np.array([102.0, 100]), np.array([102.0])],
            "shortfall": [1, 0, 2],
        }
    ).assign(config="a", seconds=1, best=100, too_late=False, on_time=True, objective="makespan")
    seconds, shares = progress.time_to_target(runs, "seconds")["a"].T
    assert (seconds[0], seconds[-1]) == (0.01, 1)
    assert shares == pytest.approx(np.select([seconds < 0.1, seconds < 0.5], [0, 100 / 3], 200 / 3))
    assert progress.convergence(runs, "seconds")["a"][0, 1] == pytest.approx((20 + 100 + 2) / 3)


def test_no_curve_is_drawn_before_its_data():
    traces = {
        "trace_schedules": [np.array([18_000, 19_500]), np.array([19_000])],
        "trace_values": [np.array([110.0, 100]), np.array([100.0])],
    }
    runs = pd.DataFrame(traces).assign(config="a", schedules=20_000, best=100, shortfall=0)
    runs = runs.assign(too_late=False, on_time=True, objective="makespan")
    assert progress.convergence(runs, "schedules")["a"].tolist() == [[19_000, 5], [20_000, 0]]
    assert progress.time_to_target(runs, "schedules")["a"].tolist() == [
        [18_000, 0],
        [19_000, 50],
        [20_000, 100],
    ]


def test_under_chance_a_curve_begins_with_its_trace():
    runs = runner.load(ROOT / "tests/fixtures/chance-6313a80/results")
    runs = runs[(runs["set"] == runs["set"][0]) & (runs["config"] == "hybrid")]
    first = min(trace[0] for trace in runs["trace_schedules"])
    for kind in ("convergence", "time-to-target"):
        (line,) = runner.plot(runs, kind).axes[0].lines
        decades = line.get_xdata()[-1] - line.get_xdata()[0]
        assert first > 1 and decades == pytest.approx(np.log10(runs["schedules"].max() / first))


def test_the_published_table():
    for row in expected("table1.csv"):
        assert list(published(row["set"]).loc[row["config"]]) == list(
            map(float, list(row.values())[2:])
        )


def test_always_late_does_not_tie_with_always_on_time():
    runs = runs_with(late=[0] * 8, punctual=[0] * 8)
    comparison = compare_set("s", scored(runs.assign(on_time=runs["config"] == "punctual")), {})
    assert comparison.verdict.startswith("punctual leads") and comparison.differs("late")


@pytest.mark.usefixtures("no_figures")
def test_failed_runs_show_in_every_table_and_in_the_verdict():
    half = own_algorithm("assert problem.project.durations[2] > 5", "half")
    configs = half + own_algorithm("1 / 0", "never") + '[[configs]]\nalgorithm = "hybrid"'
    experiment("", INSTANCES.replace("= 2", "= 8"), configs, steps=3000)
    said = milesweep("run", "e.toml", "--out", "out", "--workers", 0)
    failed = 8 - (runner.load("out")["config"] == "half").sum()
    summary = pd.read_csv("out/summary.csv", index_col="config")
    assert 1 < failed < 8 and summary["failed_runs"].to_dict() == {
        "half": failed,
        "never": 8,
        "hybrid": 0,
    }
    for text in (said.out, *(_report("out", form) for form in ("markdown", "latex", "html"))):
        words = " ".join(text.split())
        assert f"half failed {failed} runs and never failed 8 runs" in words
        assert "hybrid leads" in words and "default milestones" in words


def test_plot_has_every_figure_of_the_report(folder):
    runs = runner.load(folder)
    for kind in FIGURE_KINDS[:-1]:
        runner.plot(runs, kind).savefig("figure.svg")
        assert (NAMES[2] in "".join(ElementTree.parse("figure.svg").getroot().itertext())) == (
            kind != "operators"
        )
    assert len(runner.plot(runs, "convergence").axes) == 1
    levels = pd.concat([runs.assign(set="a slack=0"), runs.assign(set="a slack=1")])
    assert len(runner.plot(levels, "factors").axes[0].lines) == 4
    for arguments, message in {
        ("deviation",): "choose a set",
        ("convergance",): "did you mean",
    }.items():
        with pytest.raises(InputError, match=message):
            runner.plot(levels, *arguments)


def test_a_bar_has_the_colour_of_the_first_milestone_that_needs_it():
    project = SMALL.with_milestones([Milestone("end", 6, [3]), Milestone("first", 5, [1])])
    lanes, bars, *_ = runner.gantt(project, [0, 0, 3, 3, 5, 7]).axes
    colours = dict(
        zip(
            [t.get_text() for t in bars.get_yticklabels()],
            map(to_hex, bars.collections[0].get_facecolors()),
            strict=True,
        )
    )
    assert colours == {"2": "#0072b2", "4": "#d55e00", "3": "#bbbbbb", "5": "#bbbbbb"}
    assert [text.get_text() for text in lanes.child_axes[0].get_yticklabels()] == [
        "completion 3, deadline 5, reserve 2",
        "completion 7, deadline 6, LATE by 1",
    ]


def test_a_feature_is_cut_at_a_designed_sets_own_levels():
    shortfalls = pd.DataFrame({"a": [0.0] * 6 + [4.0] * 3 + [9.0] * 6})
    feature = pd.Series([0.19, 0.2, 0.21] * 2 + [0.49, 0.5, 0.52] + [0.99, 1.0] * 3)
    means = breakdown.by_feature(shortfalls, feature).loc["a"].to_dict()
    assert means == {"0.19–0.21 (n = 6)": 0, "0.49–0.52 (n = 3)": 4, "0.99–1 (n = 6)": 9}
    assert breakdown.by_feature(shortfalls, feature * 0) is None
