"""A report's table as CSV."""

import pandas as pd

from runner.display.escaping import for_csv
from runner.report.content.blocks import Table


def table_as_csv(table: Table) -> str:
    """The table as CSV. Writes `table.data` if given, or else the cells with unrounded numbers."""
    if table.data is not None:
        return as_csv(table.data)
    rows = [[cell.text if cell.value is None else cell.value for cell in row] for row in table.rows]
    return as_csv(pd.DataFrame(rows, columns=table.full_headings))


def as_csv(frame: pd.DataFrame) -> str:
    """A frame as CSV. Text is escaped so that a spreadsheet does not run it as a formula."""
    safe = frame.astype(object).map(lambda cell: for_csv(cell) if isinstance(cell, str) else cell)
    headings = list(map(for_csv, frame.columns))
    return str(safe.to_csv(index=False, header=headings, lineterminator="\n"))
