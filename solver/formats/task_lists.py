"""Cells that list tasks, such as `Dig; Order steel` or `3FS,5`."""

import difflib
import re
from collections.abc import Sequence

from solver.errors import InputError
from solver.formats import table as tables
from solver.formats.draft import TIME_LAGS
from solver.formats.headings import remedy
from solver.formats.text import refusal

# Planning tools write a link's kind and lag after the task. Ours is finish-to-start with no lag.
_NO_LAG = r"\s*[+-]?\s*0+([.,]0+)?\s*[^\W\d]*\??"
_PLAIN_LINK = re.compile(rf"(.+?)[\s:]*(FS({_NO_LAG})?|(?=\+){_NO_LAG})", re.I)
_ANY_LINK = re.compile(r"(.+?)[\s:-]*((FS|SS|FF|SF)(\W.*|\d.*)?|\+\s*\d.*)", re.I)


class Tasks:
    """Finds tasks by name, in any letter case that leaves no doubt, or else by their `id`."""

    def __init__(self, names: Sequence[str], ids: Sequence[str] = ()) -> None:
        self._names = names
        self._exact: dict[str, set[int]] = {}
        self._loose: dict[str, set[int]] = {}
        for task, name in enumerate(names):
            self._exact.setdefault(name, set()).add(task)
        for task, word in [*enumerate(names), *enumerate(ids)]:
            self._loose.setdefault(self._key(word), set()).add(task)

    @staticmethod
    def _key(word: str) -> str:
        """A name without what does not matter: case, spacing, and the ".0" that pandas adds."""
        return re.sub(r"^([0-9]+)\.0+$", r"\1", " ".join(word.casefold().split()))

    def _matches(self, word: str) -> set[int]:
        """All the tasks that a word may mean."""
        found = self._exact.get(word) or self._loose.get(self._key(word), set())
        if not found and (link := _PLAIN_LINK.fullmatch(word)):
            return self._matches(link[1])
        return found

    def find(self, word: str) -> int | None:
        """The one task that a word means, or None."""
        found = self._matches(word) if word else set()
        return min(found) if len(found) == 1 else None

    def listed(self, cell: str, source: str, line: int) -> list[int]:
        """The tasks that a cell lists."""
        if (whole := self.find(cell)) is not None:
            return [whole]
        found: list[int] = []
        for piece in [] if tables.is_blank(cell) else re.split(r"[;\n|]", tables.unbracketed(cell)):
            found += self._piece(piece, source, line)
        return found

    def _piece(self, piece: str, source: str, line: int) -> list[int]:
        """The tasks in a part of a cell that has no semicolon.

        Commas and spaces may be part of a name, so they part names only if they must.
        """
        ways = [[piece], piece.split(","), re.split(r"[,\s]", piece)]
        ways = [[w.strip() for w in way if w.strip()] for way in ways]
        for words in [*ways, [word.strip("'\"") for word in ways[1]]]:
            tasks = [task for task in map(self.find, words) if task is not None]
            if len(tasks) == len(words):
                return tasks
        raise self._unknown(next(w for w in ways[1] if self.find(w) is None), source, line)

    def _unknown(self, word: str, source: str, line: int) -> InputError:
        """The error for a word that does not mean one task."""
        if self._matches(word):
            return refusal(source, line, f"{word!r} means several tasks; use an id that one has")
        if (link := _ANY_LINK.fullmatch(word)) and self._matches(link[1]):
            return refusal(source, line, f"{word!r} is no plain task; {TIME_LAGS}")
        advice = f"part names with semicolons, or name the column of ids with {remedy('id')}"
        if close := difflib.get_close_matches(word, self._names, n=1):
            advice = f"did you mean {close[0]!r}?"
        return refusal(source, line, f"there is no task {word[:60]!r}; {advice}")
