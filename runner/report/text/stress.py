"""A stress test's tables, for the terminal."""

import pandas as pd

from runner.display.layout import aligned, wrapped
from runner.report.content.stress import tables_of
from runner.store.views import View


def as_text(view: View, tested: pd.DataFrame) -> str:
    lines = []
    for table in tables_of(view, tested):
        rows = [[cell.text for cell in row] for row in [table.headings, *table.rows]]
        lines += [*wrapped(table.title), *aligned(rows), "", *wrapped(table.remark), ""]
    return "\n".join(lines)
