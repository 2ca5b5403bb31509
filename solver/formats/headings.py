"""Which heading of a table means which column."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

Headings = Mapping[str, Collection[str]]  # for each column, the other words for it
Columns = Mapping[str, str]  # the user's own heading for some of the columns

DEADLINE = ("deadlines", "due", "duedate", "dueday", "duetime", "dueby", "termin")
# These columns are also known by a longer heading, such as "Original Duration".
_QUALIFIABLE = ("duration", "predecessors", "successors")
# With one of these words, such a heading is about something else.
_OTHER_QUANTITY = re.compile(
    r"no|nr|num|number|count|total|sum|cumulative|remaining|actual|variance|var|deviation|sd|std"
    r"|units?|types?|lags?"
)


def key(heading: str) -> str:
    """A heading without what does not matter, so that `Due date (days)` equals `due_date`."""
    return "".join(words(heading))


def words(heading: str) -> list[str]:
    """A heading's words in lower case, without those in brackets."""
    spaced = re.sub(r"\(.*\)|\[.*\]|(?<=[a-z])(?=[A-Z])", " ", heading)
    return re.findall(r"[^\W_]+", spaced.casefold())


def position(headings: Sequence[str], given: str) -> int | None:
    """Where the heading is that a user named: as it is written, or else the one with its `key`."""
    given = unicodedata.normalize("NFC", given).strip()
    if given in headings:
        return headings.index(given)
    alike = [at for at, heading in enumerate(headings) if key(heading) == key(given)]
    return alike[0] if key(given) and len(alike) == 1 else None


def located(
    headings: Sequence[str], required: Headings, optional: Headings, given: Columns
) -> dict[str, int]:
    """Finds the position of each wanted column. A heading serves one column.

    The user's word comes first, then ours, then the other words in their order, and last a longer
    heading if only one can be meant.
    """
    keys = [key(heading) for heading in headings]
    columns = {
        name: at
        for name, heading in given.items()
        if (name in required or name in optional)
        and (at := position(headings, heading)) is not None
    }

    def take(name: str, choices: Sequence[int]) -> None:
        free = [at for at in choices if at not in columns.values()]
        if free and name not in columns:
            columns[name] = free[0]

    for wanted in (required, optional):
        for name in wanted:
            take(name, [keys.index(name)] if name in keys else [])
        for name, others in wanted.items():
            take(name, [keys.index(word) for word in others if word in keys])
    for name in _QUALIFIABLE:
        longer = [at for at, heading in enumerate(headings) if _qualifies(heading, name)]
        if (name in required or name in optional) and len(longer) == 1:
            take(name, longer)
    return columns


def _qualifies(heading: str, name: str) -> bool:
    """Whether a heading is a column's name with more words, which leave its meaning as it is."""
    found = words(heading)
    has_name = name.removesuffix("s") in (word.removesuffix("s") for word in found)
    return has_name and not any(map(_OTHER_QUANTITY.fullmatch, found))


def remedy(*names: str) -> str:
    """How a user says which heading means these columns."""
    flags = " ".join(f"--column {name}=HEADING" for name in names)
    return f"{flags} (in an experiment or in Python, `columns`)"
