"""The sections of the report. Each module in this folder is one, and is found automatically.

A section has a `POSITION`, which orders it among the others, and a function `blocks(report, form)`,
which yields the section's blocks for the format `form`.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING

from runner.report.content.blocks import Block

if TYPE_CHECKING:
    from runner.report.content.report import Report


def blocks_of(report: "Report", form: str) -> list[Block]:
    """The whole report, for one format."""
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    sections = [importlib.import_module(f"{__name__}.{name}") for name in names]
    sections.sort(key=lambda section: section.POSITION)
    return [block for section in sections for block in section.blocks(report, form)]
