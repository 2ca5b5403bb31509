"""The sections of the report. Every module here is one, and nothing else has to list it.

A section has a `POSITION`, which orders it among the others, and a function
`blocks(report, form)`, which yields what it has to say in that format.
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
