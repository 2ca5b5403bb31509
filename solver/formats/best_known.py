"""Tables of best known makespans: PSPLIB's three kinds, Ghent University's, and plain CSV."""

import re
from dataclasses import dataclass
from pathlib import Path

from solver.errors import warn
from solver.formats import headings
from solver.formats import table as tables
from solver.formats.numbers import is_number, whole_number
from solver.formats.text import read_text, refusal
from solver.support.names import short_name

_PSPLIB_HEADER = re.compile(r"^[ \t]*Par\w*[ \t]+Inst\w*[ \t]+(Makespan|UB)\b(.*)", re.I | re.M)
_NAME_OF_OPTIMA = re.compile(r"j[0-9]+[._ -]?(sm[._ -]?)?opt(?![a-z])", re.I)
# This title marks PSPLIB's table of heuristic results for j30, whose makespans are all optimal.
_TITLE_OF_SOLVED_SET = re.compile(r"solutionlist\s+\S*\bj30hrs\.sm\b")
_PSPLIB_ROW = re.compile(r"[ \t]*[0-9]+[ \t]+[0-9]+[ \t]")
_FAMILY = re.compile(r"(?<![a-z])j(30|60|90|120)(?![0-9])", re.I)
_OPTIMUM = ("optvalue", "opt", "optimal", "optimalmakespan")
_HEADINGS = {
    "instance": ("ref1", "name", "instancename", "file", "filename", "problem", "project"),
    "best": (
        *("bestknown", "ubvalue", "ub", "upperbound", "bks", "bestmakespan", "makespan", "value"),
        *("optimum", *_OPTIMUM),
    ),
}
_OPTIONAL = {"lb": ("lbvalue", "lowerbound"), "optimum": _OPTIMUM, "cpm": (), "sumpt": ()}
_REMEDY = "give two columns, as in instance,best_known"
_LOWER_BOUND_WORD = re.compile(r"lb[0-9]*|lower|lowerbound|cp|cpm|critical|sumpt")
_YES = re.compile(r"1([.,]0)?|true|yes|y|x|\*", re.I)
_NO = re.compile(r"0([.,]0)?|false|no|n", re.I)


@dataclass(frozen=True)
class BestKnown:
    """One instance's entry in a table of best known makespans."""

    best: int
    lower_bound: int | None = None  # equals `best` if the table marks `best` as optimal
    # Some tables also give `critical_path` and `total_duration`. Comparing them with a project's
    # own values shows whether the row really describes that project.
    critical_path: int | None = None
    total_duration: int | None = None


def key(name: str) -> str:
    """Normalises an instance's name for comparison: lower case and no extension."""
    return short_name(name.casefold(), parts=None)


def is_psplib_table(text: str) -> bool:
    """Whether a text is one of PSPLIB's tables of solutions."""
    return bool(_PSPLIB_HEADER.search(text) or text.startswith("solutionlist"))


def family_of(name: str, text: str) -> str | None:
    """Finds a PSPLIB set's name, such as "j30", in a table's text, or else in its file name."""
    match = _FAMILY.search(text[:2000]) or _FAMILY.search(name)
    return match[0].lower() if match else None


def kind_of(name: str, text: str) -> str:
    """The kind of a PSPLIB table: "lb", "opt" or "hrs". Uses the header, or else the file name."""
    header = _PSPLIB_HEADER.search(text)
    if header and header[1].upper() == "UB":
        return "lb"
    if header and header[2].strip():
        return "opt" if "CPU-Time" in header[2] else "hrs"
    return "opt" if _NAME_OF_OPTIMA.match(name) else "hrs"


def is_csv_table(text: str) -> bool:
    """Whether a CSV file has the headings of a table of best known makespans."""
    return tables.has_header(text, _HEADINGS)


def read(path: Path, family: str | None = None) -> dict[str, BestKnown]:
    """Reads a table, and returns a dict that maps `key(instance name)` to the instance's row.

    The rows of PSPLIB's tables identify an instance by numbers, without the name of the set.
    `family` is the set to assume, such as "j30", if neither the text nor the file name mentions a
    set.
    """
    text, source = read_text(path), str(path)
    if is_psplib_table(text) or (family and _PSPLIB_ROW.match(text)):
        family = family_of(path.name, text) or family
        if not family:
            cause = "does not say which PSPLIB set it is for; name it like j30hrs.sm"
            raise refusal(source, None, cause)
        rows = _psplib_rows(text, source, family, path.name)
    else:
        rows = _csv_rows(text, source)
    by_key: dict[str, BestKnown] = {}
    for line, name, known in rows:
        if by_key.setdefault(key(name), known) != known:
            raise refusal(source, line, f"{name!r} is listed twice, with other values; keep one")
        if (known.lower_bound or 0) > known.best:
            raise refusal(source, line, f"the lower bound of {name!r} is above its best; mend it")
    if not by_key:
        raise refusal(source, None, "holds no best known makespans; fetch it again or remove it")
    return by_key


def _psplib_rows(
    text: str, source: str, family: str, name: str
) -> list[tuple[int, str, BestKnown]]:
    """Parses a PSPLIB table into tuples (line number, instance name, values)."""
    kind = kind_of(name, text)
    has_bounds, is_optimal = kind == "lb", kind == "opt" or bool(_TITLE_OF_SOLVED_SET.match(text))
    rows = []
    for line, row in enumerate(text.split("\n"), start=1):
        if _PSPLIB_ROW.match(row):
            words = [*row.split(), "", ""]
            group, index, best = (whole_number(w, "the entry", source, line) for w in words[:3])
            lower = whole_number(words[3], "the bound", source, line) if has_bounds else None
            rows.append(
                (line, f"{family}{group}_{index}", BestKnown(best, best if is_optimal else lower))
            )
    return rows


def _csv_rows(text: str, source: str) -> list[tuple[int, str, BestKnown]]:
    """Parses a CSV table into tuples (line number, instance name, values)."""
    # Ghent's tables end with a list of references, which is cut off.
    text, added_lines = text.partition("\n# Record sets")[0], 0
    if not is_csv_table(text):
        text, added_lines = _with_header(text, source)
    table, rows = tables.find(text, source, _HEADINGS, _OPTIONAL, None), []
    listed = [row for row in table.rows() if not tables.is_total(table.cell(row[1], "instance"))]
    heading = table.headings[table.columns["best"]]
    is_optimum = headings.key(heading) in ("optimum", *_OPTIMUM)
    if is_optimum and listed and _are_flags(table, listed, "best"):
        raise refusal(source, table.line, f"the column {heading!r} says only yes or no; {_REMEDY}")
    has_flags = _are_flags(table, listed, "optimum")
    for line, cells in listed:
        line -= added_lines
        if any(cells[len(table.headings) :]):
            raise refusal(source, line, "the row has more cells than the header; mend it")
        words = {column: table.cell(cells, column) for column in ("best", *_OPTIONAL)}
        if is_optimum or has_flags:
            is_proven = is_optimum or _YES.fullmatch(words["optimum"])
            words["optimum"] = words["best"] if is_proven else ""
        best, lower, optimum, path, total = (
            None if tables.is_blank(cell) else whole_number(cell, "the value", source, line)
            for cell in words.values()
        )
        if best:  # Ghent's tables write 0 where no makespan is known.
            known = BestKnown(best, optimum or lower or None, path, total)
            rows.append((line, table.cell(cells, "instance"), known))
    return rows


def _are_flags(table: tables.Table, rows: list[tables.Row], column: str) -> bool:
    """Whether every filled cell of a column means yes or no. Such a column has no makespans."""
    cells = (table.cell(cells, column) for _, cells in rows)
    return all(tables.is_blank(c) or _YES.fullmatch(c) or _NO.fullmatch(c) for c in cells)


def _with_header(text: str, source: str) -> tuple[str, int]:
    """Adds the headings `instance` and `best` to a plain list of names and numbers.

    Returns the new text and the number of lines that were added.
    """
    lines = text.split("\n")
    for at, line in enumerate(lines):
        row = re.fullmatch(r'("[^"]*"|[^,;\t]+)([,;\t])[ "]*([^;\t"]*)[ "]*\2*', line)
        if row and is_number(row[3]):
            if any(re.search("[0-9]", above) and row[2] in above for above in lines[1:at]):
                break
            if at and row[2] in lines[at - 1]:
                _check_heading(lines[at - 1].split(row[2])[1].strip(' "'), source, at)
            return "\n".join([*[""] * at, f"instance{row[2]}best", *lines[at:]]), 1
    raise refusal(source, None, f"is no table of best known makespans; {_REMEDY}")


def _check_heading(heading: str, source: str, line: int) -> None:
    """Checks the heading of the column of best known makespans, if it is not a recognised one.

    A heading that suggests lower bounds is refused. Any other heading gets a warning.
    """
    if any(map(_LOWER_BOUND_WORD.fullmatch, [headings.key(heading), *headings.words(heading)])):
        cause = f"the column {heading!r} holds lower bounds, not makespans that were reached"
        raise refusal(source, line, f"{cause}; {_REMEDY}")
    if heading:
        warn(
            f"{source}: the column {heading!r} is read as best known makespans; "
            "if that is right, head it best_known"
        )
