"""A stress test's tables, for the terminal."""

from runner.display.layout import aligned, wrapped
from runner.report.content.stress import NOTHING, tables_of
from runner.store.views import View
from solver.model.uncertainty import StressOptions


def as_text(view: View, options: StressOptions) -> str:
    lines = []
    for table in tables_of(view, options):
        rows = [[cell.text for cell in row] for row in [table.headings, *table.rows]]
        lines += [*wrapped(table.title), *aligned(rows), "", *wrapped(table.remark), ""]
    return "\n".join(lines or [NOTHING, ""])
