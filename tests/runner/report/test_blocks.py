"""A section is one file, and every format renders its blocks."""

import re
import sys
from pathlib import Path

import pytest

import runner
from runner.report import sections
from runner.report.content.tables import numbers, table_of, texts
from runner.report.formats import rendered
from tests.support.latex import assert_compiles, needs_latex
from tests.support.sweeps import experiment, milesweep, write

SECTION = """
from runner.report.content.blocks import Drawing, Heading, Paragraph
from runner.report.content.tables import numbers, table_of, texts

POSITION = 60

def draw():
    from runner.report.figures.style import framed
    return framed(1, 0, 0, 0, 0)[0]

def blocks(report, form):
    yield Heading("Shares & <more>")
    yield Paragraph(f"There are {len(report.plan)} runs.")
    yield table_of("Halves", {"name": texts(["a_b"]), "share": numbers([0.5], ".0%")}, "Of all.")
    yield Drawing("blank", draw, "Nothing.")
"""


@pytest.mark.usefixtures("no_figures")
def test_a_new_section_takes_one_file(monkeypatch, request):
    write({"more/extra.py": SECTION})
    monkeypatch.setattr(sections, "__path__", [*sections.__path__, str(Path("more").absolute())])
    request.addfinalizer(lambda: sys.modules.pop(f"{sections.__name__}.extra"))
    runner.run(experiment(), "out", workers=0)
    expected = {
        "text": ["Shares & <more>", "a_b     50%", "figures/report-blank.svg: Nothing."],
        "markdown": [
            "## Shares &amp; &lt;more&gt;",
            r"| a\_b | 50% |",
            "(figures/report-blank.svg)",
        ],
        "latex": ["% Shares & <more>", r"a\_b & 50\% \\", "{figures/report-blank.pdf}"],
        "html": ["<h2>Shares &amp; &lt;more&gt;</h2>", ">50%</td>", '<img alt="Nothing."'],
    }
    for form, pieces in expected.items():
        text = milesweep("report", "out", "--format", form).out
        for piece in [*pieces, "There are 12 runs.", "Halves", "Of all."]:
            assert piece in text, form
    assert Path("out/figures/report-blank.pdf").exists()


def test_csv_has_a_tables_numbers_in_full_and_no_formula():
    table = table_of("", {"=name": texts(["@a", "b"]), "x": numbers([-0.125, None], ".1f")})
    assert rendered([table], "csv") == "'=name,x\n'@a,-0.125\nb,\n"


def test_on_the_page_only_a_very_long_name_may_break():
    page = rendered(
        [table_of("", {"name": texts(["ga-ppx-hartmann"]), "x": texts(["y" * 45])})], "html"
    )
    assert 'class="words">ga-ppx-hartmann<' in page and 'class="words long">yyy' in page
    wrapping = re.findall(r"(?m)^(.*) \{.*white-space: normal", page)
    assert wrapping == ["th", ".long"] and re.search(r"th, td \{.*white-space: nowrap", page)


@needs_latex
def test_a_wide_table_is_set_in_parts():
    cells = {f"heading {k}": numbers([k], "d") for k in range(20)}
    table = table_of("Wide", {"name": texts(["a"]), **cells, "words": texts(["long " * 60])})
    body = rendered([table], "latex")
    assert all(body.count(f"{heading} ") == 1 for heading in cells)
    assert_compiles(body)
