"""The column `resources`, whose cells list resources by name, as in `Ana, Crew[2]`."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from solver.errors import warn
from solver.formats import table as tables
from solver.formats.numbers import fraction, is_number, whole_number
from solver.formats.table import Row, Table
from solver.formats.text import refusal

_ENTRY = re.compile(r"([^\[\]]+?)\s*(?:\[\s*([^\[\]%]+?)\s*(%?)\s*\])?")
_JOINING_WORD = re.compile(r"\s*[,&/+]\s*|\s+and\s+")
_AMOUNT_IN_NAME = re.compile(
    r".*\(\s*[0-9.,]+\s*%?\)|.*(\s[x×*]|[:=])\s*[0-9]+|[0-9]+\s*[x×]?\s.*|.*[0-9]%"
)
_NO_ONE_RESOURCE = re.compile(
    r"all|both|(every|any)(one|body)|(whole|entire) team|tb[acd]|unassigned|nobody|\?+", re.I
)


@dataclass(frozen=True)
class NamedResources:
    """The resources listed in the column `resources`, in the order of their first use."""

    names: list[str]
    capacities: list[int]
    demands: list[list[int]]  # one list for each task


def read(table: Table, rows: list[Row], capacity_row: Row, taken: list[str]) -> NamedResources:
    """Reads the column `resources`, if the table has one.

    `taken` names the resources that already have a column of their own.
    """
    all_rows = [*rows, capacity_row]
    # If any cell separates names with semicolons, a comma is part of a name, as in "Smith, Ana".
    has_semicolons = any(";" in table.cell(cells, "resources") for _, cells in all_rows)
    separator = r"[;\n|]" if has_semicolons else r"[\n|]|,(?![^\[]*\])"
    spellings: dict[str, str] = {}
    *demands, capacities = (_amounts(table, row, separator, spellings) for row in all_rows)
    first_lines: dict[str, int] = {}
    for (line, _), amounts in zip(rows, demands, strict=True):
        for name, amount in amounts.items():
            first_lines.setdefault(name, line)
            if amount > capacities.get(name, 1):
                heading = table.headings[table.columns["resources"]]
                raise refusal(
                    table.source,
                    line,
                    f"the task needs {amount} of {name!r}, whose capacity is "
                    f"{capacities.get(name, 1)}; write {f'{name}[{amount}]'!r} or more under "
                    f"{heading!r}, in a row named 'capacity'",
                )
    for name, line in first_lines.items():
        _check_name(table.source, line, name, spellings, taken)
    for name in capacities:
        if name not in first_lines:
            place = f"{table.source}, line {capacity_row[0]}"
            warn(f"{place}: no task uses {name!r}; spell it as the tasks do, or remove it")
    return NamedResources(
        list(first_lines),
        [capacities.get(name, 1) for name in first_lines],
        [[amounts.get(name, 0) for name in first_lines] for amounts in demands],
    )


def _key(name: str) -> str:
    """Normalises a resource name, so that names that differ only in case or spacing are equal."""
    return " ".join(name.casefold().split())


def _amounts(table: Table, row: Row, separator: str, spellings: dict[str, str]) -> dict[str, int]:
    """Maps each resource listed in `row` to its amount.

    `spellings` maps the `_key` of each name to the name's first spelling. This function adds new
    names to `spellings`.
    """
    line, cell = row[0], table.cell(row[1], "resources")
    amounts: dict[str, int] = {}
    if re.fullmatch(r"\['.*'\]", cell):  # pandas saves a list as "['Ana', 'Crew']".
        cell = ";".join(re.findall(r"'([^']*)'", cell))
        separator = ";"
    for entry in map(str.strip, re.split(separator, cell)):
        if tables.is_blank(entry):
            continue
        match = _ENTRY.fullmatch(entry)
        if not match or is_number(match[1]):
            cause = f"{entry[:60]!r} is no resource; write names, as in 'Ana, Crew[2]'"
            raise refusal(table.source, line, cause)
        name = spellings.setdefault(_key(match[1]), match[1])
        if name in amounts:
            cause = f"{name!r} is listed twice; list it once, with its amount as in '{name}[2]'"
            raise refusal(table.source, line, cause)
        amounts[name] = _amount(name, match[2] or "1", bool(match[3]), table.source, line)
    return amounts


def _amount(name: str, word: str, is_percent: bool, source: str, line: int) -> int:
    """Reads the number in the brackets of `Crew[2]` or `Crew[200%]`."""
    number = fraction(word) or whole_number(word, f"the amount of {name!r}", source, line)
    amount, rest = divmod(number, 100 if is_percent else 1)
    if rest:
        raise refusal(
            source,
            line,
            f"the amount of {name!r} is not a whole number; count this resource in smaller shares "
            f"in every row, such as '{name}[1]' for a half and '{name}[2]' for a whole one, and "
            "give its capacity likewise in a row named 'capacity'",
        )
    return int(amount)


def _check_name(
    source: str, line: int, name: str, known_keys: Collection[str], taken: list[str]
) -> None:
    """Refuses a name if one resource would be counted twice. Warns of a doubtful name."""
    if _key(name) in map(_key, taken):
        cause = f"the resource {name!r} also has a column of its own; give it in one place"
        raise refusal(source, line, cause)
    parts = _JOINING_WORD.split(name)
    if len(parts) > 1 and any(_key(part) in known_keys for part in parts):
        advice = "part the names with semicolons in every row, or rename it if it is one"
        raise refusal(source, line, f"{name!r} seems to be several resources; {advice}")
    if _AMOUNT_IN_NAME.fullmatch(name):
        advice = "write an amount in square brackets, as in 'Crew[2]'"
    elif _NO_ONE_RESOURCE.fullmatch(name):
        advice = "list each resource that is meant, or leave the cell empty"
    else:
        return
    warn(f"{source}, line {line}: {name!r} is read as the name of one resource; {advice}")
