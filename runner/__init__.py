"""Experiments: from a TOML file, through Ray actors, to Parquet and statistics."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from runner.analysis.significance import compare
    from runner.analysis.statistics import summarize
    from runner.experiment.projects import projects
    from runner.report.figures.catalogue import plot
    from runner.report.figures.gantt import gantt
    from runner.store.views import load, project
    from runner.sweep.driver import run
    from runner.sweep.stressing import stress

__all__ = ["compare", "gantt", "load", "plot", "project", "projects", "run", "stress", "summarize"]
_HOMES = {
    "compare": "analysis.significance",
    "load": "store.views",
    "gantt": "report.figures.gantt",
    "plot": "report.figures.catalogue",
    "project": "store.views",
    "projects": "experiment.projects",
    "run": "sweep.driver",
    "stress": "sweep.stressing",
    "summarize": "analysis.statistics",
}


def __getattr__(name: str) -> Any:
    """Imports a public function on first use.

    Because the import is late, `--help` and the workers do not have to load pandas.
    """
    if name not in _HOMES:
        raise AttributeError(f"module 'runner' has no attribute {name!r}")
    return getattr(import_module(f"runner.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
