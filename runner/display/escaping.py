"""Escapes users' text for display in a terminal, in Markdown, in LaTeX or in CSV."""

import re
import unicodedata
from collections.abc import Sequence

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`'"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
}
_LATEX_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def printable(text: str) -> str:
    """Escapes control characters, which could send commands to a terminal or break a table row."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def printable_lines(text: str) -> str:
    """Like `printable`, but keeps the line breaks."""
    return "\n".join(map(printable, text.expandtabs(4).split("\n")))


def for_markdown(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|~$#!]", r"\\\g<0>", printable(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def for_latex(text: str) -> str:
    escaped = "".join(_LATEX.get(c) or _latex_letter(c) for c in printable(text))
    return re.sub("-(?=-)", "-{}", escaped)


def _latex_letter(character: str) -> str:
    """Writes a character in a form that pdflatex can typeset, or else as a code like [U+1234]."""
    if character.isascii() or character in "ßæÆøØłŁœŒ×–—":
        return character
    base, *accents = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(accents) == 1 and accents[0] in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[accents[0]]}{{{base}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def for_csv(text: str) -> str:
    """Escapes a CSV cell. An apostrophe goes before any text that looks like a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(names: Sequence[str], most: int = 20) -> str:
    """Joins names as in "a, b and c". After `most` names, the list ends like "and 5 more"."""
    shown = [str(name) for name in names[:most]]
    if len(names) > len(shown):
        shown.append(f"{len(names) - len(shown):,} more")
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"
