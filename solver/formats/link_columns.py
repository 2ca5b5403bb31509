"""Checks columns of lags or link types. Only finish-to-start links with no lag are supported."""

import re

from solver.formats import table as tables
from solver.formats.headings import words
from solver.formats.table import Row, Table
from solver.formats.text import refusal

_LAG_WORD = re.compile(r"(time)?lag(s|time|days)?")
_LINK_WORD = re.compile(
    r"links?|rel|relation(ship)?s?|dep|dependenc(y|ies)|preds?|(prede|suc)cessors?|logic"
)
_TYPE = re.compile(
    r"(?<![a-z])(?:[FS][FS]|[FS]2[FS]|(?:finish|end|start)[\W_]*(?:to)?[\W_]*(?:finish|end|start))"
    r"(?![a-z])",
    re.I,
)
_FINISH_TO_START = re.compile(r"F2?S|(finish|end).*start", re.I)
_ZERO_LAGS = re.compile(r"no|false|([+-]?\s*0[0.,]*+\s*+[^\W\d]*+[\s?%,;|]*+)++", re.I)
_LAG_AFTER_TYPE = re.compile(r"[\s:(+-]*[0.]*[1-9]")
LAG_ADVICE = (
    "time lags are not supported. Set the lag to 0, and for a wait put a task of that duration, "
    "with no resources, between the two"
)
TYPE_ADVICE = (
    "only finish-to-start links without time lags are supported. For an overlap, split the "
    "earlier task in two, and let the later task follow the first part"
)


def check(table: Table, rows: list[Row], unread: list[int]) -> list[int]:
    """Refuses a nonzero lag, or a link that is not finish-to-start, in the `unread` columns.

    `unread` holds column positions. Returns the positions of the columns that say only "no lag" or
    "FS". The user needs no warning that those columns are ignored.
    """
    harmless = []
    for at in unread:
        heading = table.headings[at]
        filled = [(line, cells[at]) for line, cells in rows if not tables.is_blank(cells[at])]
        has_lags = any(map(_LAG_WORD.fullmatch, words(heading)))
        if not has_lags and not _has_types(heading, [cell for _, cell in filled]):
            continue
        for line, cell in filled:
            if advice := _objection(cell, has_lags):
                cause = f"the column {heading!r} has {cell[:60]!r}, but {advice}"
                way_out = "If the column is not about links, rename it"
                raise refusal(table.source, line, f"{cause}. {way_out}")
        # A column with numbers is not harmless. A number might be the id of a predecessor that no
        # other column lists.
        has_numbers = any(re.search(r"[1-9]", _TYPE.sub("", cell)) for _, cell in filled)
        if not has_numbers and (has_lags or all(_TYPE.match(cell) for _, cell in filled)):
            harmless.append(at)
    return harmless


def _has_types(heading: str, cells: list[str]) -> bool:
    """Whether a column gives link types, such as FS or SS.

    If the heading does not mention links (`Type`, for example), every cell must be a link type.
    """
    if any(map(_LINK_WORD.fullmatch, words(heading))):
        # A column headed `Link` might hold web addresses.
        return not any("://" in cell for cell in cells)
    return bool({"type", "types", "kind"} & set(words(heading))) and all(map(_TYPE.match, cells))


def _objection(cell: str, has_lags: bool) -> str | None:
    """The reason to refuse a cell, or None if the cell agrees with finish-to-start and no lag."""
    types = list(_TYPE.finditer(cell))
    if not all(_FINISH_TO_START.fullmatch(link_type[0]) for link_type in types):
        return TYPE_ADVICE
    if any(_LAG_AFTER_TYPE.match(cell, link_type.end()) for link_type in types):
        return LAG_ADVICE
    return LAG_ADVICE if has_lags and not types and not _ZERO_LAGS.fullmatch(cell) else None
