"""Turns a path into the name of an instance, an instance set or a row of known values."""

import re

_EXTENSIONS = re.compile(
    r"(?<=[^/])(\.(sm|rcp|mm|sch|csv|tsv|xlsx|xlsm|dat))?(\.(txt|zip|tgz|tar\.gz|tar))?$",
    re.IGNORECASE,
)


def short_name(path: str, parts: int | None = 1, extension: bool = False) -> str:
    """The last `parts` components of a path, joined by slashes. None keeps every component.

    Unless `extension` is set, the extension is dropped if it belongs to a format that Milesweep
    reads. A name such as `rs0.2` therefore stays whole.
    """
    words = path.replace("\\", "/").strip("/").split("/")
    name = "/".join(words[-parts:] if parts else words)
    return name if extension else _EXTENSIONS.sub("", name, count=1)
