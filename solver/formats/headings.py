"""Matches the headings in a user's table to the columns that a reader expects."""

import re
import shlex
import unicodedata
from collections.abc import Collection, Mapping, Sequence

Headings = Mapping[str, Collection[str]]  # for each column's name, its synonyms
Columns = Mapping[str, str]  # maps a column's name to the heading that the user gave for it

DEADLINE = ("deadlines", "due", "duedate", "dueday", "duetime", "dueby", "termin")
# These columns also match a heading with extra words, such as "Original Duration".
_QUALIFIABLE = ("duration", "predecessors", "successors")
# These extra words change a heading's meaning: "Remaining Duration" is not the duration.
_OTHER_QUANTITY = re.compile(
    r"no|nr|num|number|count|total|sum|cumulative|remaining|actual|variance|var|deviation|sd|std"
    r"|units?|types?|lags?"
)
_DATE_WORD = re.compile(r"(start|begin|end|finish)(s|date)?|dates?")


def key(heading: str) -> str:
    """Normalises a heading for comparison, so that `Due date (days)` equals `due_date`."""
    return "".join(words(heading))


def words(heading: str) -> list[str]:
    """A heading's words in lower case. Text in brackets is left out."""
    spaced = re.sub(r"\(.*\)|\[.*\]|(?<=[a-z])(?=[A-Z])", " ", heading)
    return re.findall(r"[^\W_]+", spaced.casefold())


def is_about_dates(heading: str) -> bool:
    """Whether a heading refers to dates, as `Start` and `Finish date` do."""
    return any(map(_DATE_WORD.fullmatch, words(heading)))


def position(headings: Sequence[str], given: str) -> int | None:
    """Finds the position of the heading `given`, or returns None.

    If no heading matches exactly, a heading with the same `key` is accepted, provided that there is
    only one.
    """
    given = unicodedata.normalize("NFC", given).strip()
    if given in headings:
        return headings.index(given)
    alike = [at for at, heading in enumerate(headings) if key(heading) == key(given)]
    return alike[0] if key(given) and len(alike) == 1 else None


def located(
    headings: Sequence[str], required: Headings, optional: Headings, given: Columns
) -> dict[str, int]:
    """Finds the position of each wanted column. No heading is used for two columns.

    A column is looked for first under the heading that the user gave, then under the column's own
    name, then under its synonyms in order. Last, a heading with extra words, such as "Original
    Duration", is accepted if there is exactly one such heading.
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
    """Whether a heading is a column's name plus words that do not change its meaning."""
    heading_words = words(heading)
    has_name = name.removesuffix("s") in (word.removesuffix("s") for word in heading_words)
    return has_name and not any(map(_OTHER_QUANTITY.fullmatch, heading_words))


def remedy(*names: str) -> str:
    """The `--column` flags for the columns in `names`, as advice in an error or a warning."""
    flags = " ".join(f"--column {name}=HEADING" for name in names)
    return f"{flags} (in an experiment or in Python, `columns`)"


def remedy_with(name: str, heading: str) -> str:
    """Like `remedy`, but with the heading filled in, and quoted for a shell."""
    pair = f"{name}={heading}"
    quoted = shlex.quote(pair) if re.search(r'["$`\\!]', pair) else f'"{pair}"'
    return f"--column {quoted} (in an experiment or in Python, `columns`)"
