"""`milesweep report`."""

import warnings

from runner.analysis import statistics
from runner.report import tables
from runner.store.views import View
from solver.errors import MilesweepWarning

_TABLES = {
    "text": tables.as_text,
    "markdown": tables.as_markdown,
    "csv": tables.as_csv,
    "latex": tables.as_latex,
}


def render(view: View, form: str) -> str:
    if len(view.done) < len(view.plan):
        message = f"the sweep is partial: {len(view.done):,} of {len(view.plan):,} runs have a row"
        warnings.warn(message, MilesweepWarning, stacklevel=2)
    runs = statistics.scored(view.frame(statistics.COLUMNS))
    if form == "html":
        from runner.report import page

        return page.render(view, runs)
    return _TABLES[form](statistics.summarize_scored(runs))
