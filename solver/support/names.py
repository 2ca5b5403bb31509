"""How a path becomes a name: of an instance, of a set, or of a row in a table of known values."""

import re

_EXTENSIONS = re.compile(
    r"(?<=[^/])(\.(sm|rcp|mm|sch|csv|tsv|xlsx|xlsm|dat))?(\.(txt|zip|tgz|tar\.gz|tar))?$",
    re.IGNORECASE,
)


def short_name(path: str, parts: int | None = 1, extension: bool = False) -> str:
    """The last `parts` parts of a path, or all for None, joined by slashes.

    Only the extensions of files that we read are dropped, so `rs0.2` stays as it is.
    """
    words = path.replace("\\", "/").strip("/").split("/")
    name = "/".join(words[-parts:] if parts else words)
    return name if extension else _EXTENSIONS.sub("", name, count=1)
