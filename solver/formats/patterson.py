"""Reads Patterson's `.rcp` files.

A file has the numbers of activities and resources, then the capacities, and then each activity's
duration, demands, number of successors and successors. Each activity starts on a new line, and may
take several lines.
"""

import re
from collections.abc import Iterator

from solver.formats.draft import LAG, TIME_LAGS, Draft
from solver.formats.numbers import whole_number
from solver.formats.text import refusal, without_comments

_NUMERIC = re.compile(r"[+-]?[0-9]")


class _Numbers:
    """Hands out a file's numbers one at a time, and remembers the line of the latest one."""

    def __init__(self, text: str, source: str) -> None:
        self._source = source
        self._words = _words(text)
        self.line = 1
        self.began_line = False  # whether the latest number was the first on its line

    def take(self, what: str) -> int:
        """Reads the next number. `what` describes the number in error messages."""
        word = self.next_word()
        if word is None:
            cause = f"the file ends before {what}: it is truncated, or a count is too large"
            raise refusal(self._source, self.line, cause)
        return whole_number(word, what, self._source, self.line)

    def next_word(self) -> str | None:
        line, word = next(self._words, (self.line, None))
        self.began_line, self.line = line != self.line, line
        return word


def _words(text: str) -> Iterator[tuple[int, str]]:
    """Yields (line number, word) for each word. A title above the first number is skipped."""
    past_title = False
    for number, line in enumerate(text.split("\n"), start=1):
        past_title = past_title or bool(_NUMERIC.match(line.lstrip()))
        if past_title:
            for match in re.finditer(r"[^\s;]+", line):
                yield number, match[0]


def parse(text: str, source: str) -> Draft:
    text = without_comments(text)
    if lag := LAG.search(text):
        raise refusal(source, text.count("\n", 0, lag.end()) + 1, TIME_LAGS)
    numbers, draft = _Numbers(text, source), Draft(source)
    activities = numbers.take("the number of activities")
    resources = numbers.take("the number of resources")
    draft.check_size(activities, resources, numbers.line)
    draft.capacities = [numbers.take("a capacity") for _ in range(resources)]
    has_line_breaks = len(text.strip().split("\n", 2)) > 2
    for activity in range(1, activities + 1):
        duration = numbers.take(f"activity {activity}'s duration")
        line = numbers.line
        if has_line_breaks and not numbers.began_line:
            earlier = f"activity {activity - 1}'s successors" if activity > 1 else "the capacities"
            cause = f"the count of {earlier} disagrees with their list; correct one of the two"
            raise refusal(source, line, cause)
        demands = [numbers.take(f"activity {activity}'s demand") for _ in range(resources)]
        count = numbers.take(f"activity {activity}'s number of successors")
        if count > activities:
            cause = f"activity {activity} claims {count} successors of {activities} activities"
            raise refusal(source, numbers.line, f"{cause}; correct the count")
        successors = [numbers.take(f"activity {activity}'s successor") for _ in range(count)]
        draft.add_demands(duration, demands, line)
        draft.add_successors(successors, line)
    if (extra := numbers.next_word()) is not None:
        cause = f"{extra[:40]!r} follows the last of {activities} activities"
        raise refusal(source, numbers.line, f"{cause}; correct the count or remove it")
    return draft
