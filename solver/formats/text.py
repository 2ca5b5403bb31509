"""Reads files and decodes them, in any usual encoding. Every reader gets its text from here."""

import codecs
import contextlib
import re
from pathlib import Path
from typing import IO

from solver.errors import InputError, warn
from solver.model import limits

_BINARY_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip file, and an old Office file
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def refusal(source: str, line: int | None, cause: str) -> InputError:
    """Builds the error for an unreadable file. The message gives the file and `line`, if any."""
    return InputError(f"{source}, line {line}: {cause}" if line else f"{source}: {cause}")


def read_limited(stream: IO[bytes], source: str) -> bytes:
    """Reads a whole stream. Raises an error if the stream exceeds the file size limit."""
    chunks, size = [], 0
    while chunk := stream.read(2**16):
        chunks.append(chunk)
        size += len(chunk)
        if size > limits.FILE_BYTES:
            cause = (
                f"the file is past the limit of {limits.FILE_BYTES >> 20} MiB; is it the right one?"
            )
            raise refusal(source, None, cause)
    return b"".join(chunks)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return read_limited(stream, str(path))
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or str(error)
        raise refusal(str(path), None, f"cannot be read ({cause}); check the path") from None


def read_text(path: Path, has_names: bool = False) -> str:
    return decode_text(read_bytes(path), str(path), has_names)


def decode_text(data: bytes, source: str, has_names: bool = False) -> str:
    """Decodes a file. Line ends become "\\n". A byte-order mark or a final Ctrl-Z is removed.

    A file that is not Unicode is assumed to be Windows-1252. Numbers and keywords are the same in
    every legacy code page, so a wrong guess can misspell a name but cannot change a result. If
    `has_names` is true, the user is warned of the guess.
    """
    if data.startswith(_BINARY_STARTS):
        cause = "is an archive, or a workbook that is locked or cannot be read here"
        raise refusal(source, None, f"{cause}; save the sheet as CSV")
    encoding = _wide_encoding(data)
    try:
        if encoding:
            text = (data.removesuffix(b"\x1a") if len(data) % 2 else data).decode(encoding)
        else:
            text = _narrow_text(data.removeprefix(codecs.BOM_UTF8), source if has_names else None)
    except UnicodeDecodeError:
        raise refusal(source, None, f"is damaged {encoding} text; save it again as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x00")
    if "\x00" in text:
        raise refusal(source, None, "is not a text file; save it as plain text, in UTF-8")
    if not text.strip():
        raise refusal(source, None, "the file is empty; check that it was saved or copied whole")
    text = re.sub(r"\r*\n|\r", "\n", text) if "\r" in text else text
    before, mark, after = text.partition("\x1a")
    return before if mark and not after.strip("\x1a \n") else text


def _wide_encoding(data: bytes) -> str | None:
    """Detects UTF-16 or UTF-32 from a byte-order mark or from zero bytes, or returns None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 4:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 4:
        return "utf-16-be"
    return None


def _narrow_text(data: bytes, warn_about: str | None) -> str:
    """Decodes UTF-8, and falls back to Windows-1252.

    If `warn_about` is a file name, the fallback gives a warning about that file.
    """
    with contextlib.suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    if warn_about:
        message = "is not UTF-8, and was read as Windows-1252; if a name looks wrong, save as UTF-8"
        warn(f"{warn_about} {message}")
    with contextlib.suppress(UnicodeDecodeError):
        return data.decode("cp1252")
    return data.decode("latin-1")


def without_comments(text: str) -> str:
    """Removes comments. A word that starts with `#` or `//` comments out the rest of its line."""
    return re.sub(r"(?<!\S)(#|//).*", "", text) if "#" in text or "//" in text else text
