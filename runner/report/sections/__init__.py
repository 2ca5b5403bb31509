"""The sections of the report. Each module in this folder is a section, found automatically.

A section defines a number `POSITION` and a function `blocks(report, form)`. The sections appear in
ascending order of `POSITION`. `blocks` yields the section's blocks for the output format `form`.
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
