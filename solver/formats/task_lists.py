"""Reads the cells that list tasks, such as `Dig; Order steel` or `3FS,5`."""

import difflib
import re
from collections.abc import Sequence

from solver.errors import InputError
from solver.formats import table as tables
from solver.formats.headings import remedy
from solver.formats.link_columns import LAG_ADVICE, TYPE_ADVICE
from solver.formats.numbers import is_date, is_number
from solver.formats.text import refusal

# Planning tools write a link's type and lag after the task, as in `3FS+2d`. A plain link is
# finish-to-start with no lag, and is the only kind that is supported.
_NO_LAG = r"\s*[+-]?\s*0+([.,]0+)?\s*[^\W\d]*\??"
_PLAIN_LINK = re.compile(rf"(.+?)[\s:]*(FS({_NO_LAG})?|(?=\+){_NO_LAG})", re.I)
_ANY_LINK = re.compile(r"(.+?)[\s:-]*((FS|SS|FF|SF)(\W.*|\d.*)?|\+\s*\d.*)", re.I)


class Tasks:
    """Looks up tasks by exact name first, and then by id or by name with letter case ignored."""

    def __init__(self, names: Sequence[str], ids: Sequence[str] = ()) -> None:
        self._names, self._has_ids = names, any(ids)
        self._exact: dict[str, set[int]] = {}
        self._loose: dict[str, set[int]] = {}
        for task, name in enumerate(names):
            self._exact.setdefault(name, set()).add(task)
        for task, word in [*enumerate(names), *enumerate(ids)]:
            self._loose.setdefault(self._key(word), set()).add(task)

    @staticmethod
    def _key(word: str) -> str:
        """Normalises a name's case and spacing, and drops the ".0" that pandas adds to ids."""
        return re.sub(r"^([0-9]+)\.0+$", r"\1", " ".join(word.casefold().split()))

    def _matches(self, word: str) -> set[int]:
        """All the tasks that a word could refer to."""
        matches = self._exact.get(word) or self._loose.get(self._key(word), set())
        if not matches and (link := _PLAIN_LINK.fullmatch(word)):
            return self._matches(link[1])
        return matches

    def find(self, word: str) -> int | None:
        """The task that a word refers to, or None if the word matches no task or several tasks."""
        matches = self._matches(word) if word else set()
        return min(matches) if len(matches) == 1 else None

    def listed(self, cell: str, source: str, line: int) -> list[int]:
        """Parses a cell's list of tasks, and returns the index of each task."""
        if (whole := self.find(cell)) is not None:
            return [whole]
        listed: list[int] = []
        for piece in [] if tables.is_blank(cell) else re.split(r"[;\n|]", tables.unbracketed(cell)):
            listed += self._piece(piece, source, line)
        return listed

    def _piece(self, piece: str, source: str, line: int) -> list[int]:
        """The tasks listed in `piece`, which is the text between two semicolons of a cell.

        A task's name can contain commas and spaces. So `piece` is first tried as one name, then
        split at commas, and finally split at both commas and spaces.
        """
        splits = [[piece], piece.split(","), re.split(r"[,\s]", piece)]
        splits = [[w.strip() for w in split if w.strip()] for split in splits]
        for words in [*splits, [word.strip("'\"") for word in splits[1]]]:
            tasks = [task for task in map(self.find, words) if task is not None]
            if len(tasks) == len(words):
                return tasks
        raise self._unknown(next(w for w in splits[1] if self.find(w) is None), source, line)

    def _unknown(self, word: str, source: str, line: int) -> InputError:
        """The error for a word that matches no task or several tasks."""
        if self._matches(word):
            return refusal(
                source, line, f"{word!r} means several tasks; list an id that only one has"
            )
        if (link := _ANY_LINK.fullmatch(word)) and self._matches(link[1]):
            advice = LAG_ADVICE if (link[3] or "FS").upper() == "FS" else TYPE_ADVICE
            return refusal(source, line, f"{word!r} is no plain link: {advice}")
        return refusal(source, line, f"there is no task {word[:60]!r}; {self._advice(word)}")

    def _advice(self, word: str) -> str:
        """The advice in the error message for a word that matches no task."""
        if is_date(word) or (is_number(word) and self._has_ids):
            return (
                "list the ids as their rows have them. If a spreadsheet has turned a list into a "
                "number or a date, type it again with semicolons"
            )
        # No similar name is suggested for a number. For example, "1.2" resembles "T12", but the
        # user probably did not mean that task.
        if not is_number(word) and (close := difflib.get_close_matches(word, self._names, n=1)):
            return f"did you mean {close[0]!r}?"
        advice = "write it as the task's row does, and part names with semicolons"
        if self._has_ids:
            return advice
        return (
            f"{advice}. If it is an id or a row's number, put those in a column 'id', or name "
            f"their column with {remedy('id')}"
        )
