"""`history.json`: the earlier versions of each configuration, with their source.

The journal keeps every row under its `method_id`. This file says which name those rows once had.
"""

from collections.abc import Sequence

from pydantic import BaseModel, TypeAdapter

from runner.runs.plan import Config, Plan
from runner.store import atomic, journal
from runner.store.folder import Folder
from solver.errors import InputError


class Version(BaseModel, frozen=True, defer_build=True):
    """A configuration as it was before an edit. Its number never changes."""

    number: int
    config: Config

    @property
    def name(self) -> str:
        return f"{self.config.shown_name}@{self.number}"


def read(folder: Folder) -> list[Version]:
    """All the folder's earlier versions. The one that was replaced most recently is last."""
    try:
        return TypeAdapter(list[Version]).validate_json(folder.history.read_bytes())
    except FileNotFoundError:
        return []
    except (OSError, ValueError):
        raise InputError(
            f"{folder.history} is damaged; restore it from a copy, or remove it to do without "
            "the earlier versions of the configurations"
        ) from None


def earlier_versions(folder: Folder, plan: Plan) -> list[Version]:
    """The versions of the plan's configurations, but for any that an undone edit brought back."""
    names, present = {config.name for config in plan.configs}, set(map(_key, plan.configs))
    return [v for v in read(folder) if v.config.name in names and _key(v.config) not in present]


def keep_replaced(
    folder: Folder, earlier: Plan | None, plan: Plan, stored: journal.Snapshot
) -> None:
    """Records the configurations of the earlier plan that the new plan changes or drops.

    A configuration without any row, such as an edit that only ever crashed, is not recorded.
    """
    present = set(map(_key, plan.configs))
    replaced = [c for c in earlier.configs if _key(c) not in present] if earlier else []
    if replaced:
        with_rows = stored.method_ids()
        versions = _with(read(folder), [c for c in replaced if c.method_id in with_rows])
        _write(folder, versions)


def copy(source: Folder, target: Folder) -> None:
    """Adds the versions that only the source has. The target's own keep their numbers."""
    own = read(target)
    known = {_key(version.config) for version in own}
    offered = sorted(read(source), key=lambda version: version.number)
    versions = _with(own, [v.config for v in offered if _key(v.config) not in known])
    _write(target, [*versions[len(own) :], *own])


def _key(config: Config) -> tuple[str, str]:
    return config.name, config.method_id


def _with(versions: Sequence[Version], configs: Sequence[Config]) -> list[Version]:
    """Puts these configurations at the end. One that is new gets the next number of its name."""
    by_key = {_key(version.config): version for version in versions}
    highest = {v.config.name: v.number for v in sorted(versions, key=lambda v: v.number)}
    # Under `split_by`, one edit replaces a configuration at each budget, and gets one number.
    used = {v.config.shown_name: v.number for v in sorted(versions, key=lambda v: v.number)}
    for config in configs:
        version = by_key.pop(_key(config), None)
        if version is None:
            before = max(highest.get(config.name, 0), used.get(config.shown_name, 0))
            highest[config.name] = before + 1
            version = Version(number=highest[config.name], config=config)
        by_key[_key(config)] = version
    return list(by_key.values())


def _write(folder: Folder, versions: list[Version]) -> None:
    if versions:
        atomic.write_bytes(folder.history, TypeAdapter(list[Version]).dump_json(versions, indent=1))
