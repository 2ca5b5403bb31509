"""`history.json`: the earlier versions of each configuration, with their source.

The journal keeps every row under its `method_id`, a hash of the algorithm and its settings. This
file records which configuration's name each earlier `method_id` had.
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
    """The earlier versions of the plan's configurations, except any that is in use again.

    Each is split by budget if its configuration now is, whether or not it was when it ran.
    """
    by_name, present = {c.name: c for c in plan.configs}, set(map(_key, plan.configs))
    versions = []
    for version in read(folder):
        if _key(version.config) in present:
            continue
        whole = version.config.unsplit()
        split, current = whole.split_as(whole.name), by_name.get(whole.name)
        if split.name in by_name:
            versions.append(Version(number=version.number, config=split))
        # A version that ran at several budgets has one number, so only one of them can be shown.
        elif current and (not version.config.levels or whole.budget == current.budget):
            versions.append(Version(number=version.number, config=whole))
    return versions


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
        versions = _appended(read(folder), [c for c in replaced if c.method_id in with_rows])
        _write(folder, versions)


def copy(source: Folder, target: Folder) -> None:
    """Copies the versions that only `source` has. Those in `target` keep their numbers."""
    in_target = read(target)
    known = {_key(version.config) for version in in_target}
    in_source = sorted(read(source), key=lambda version: version.number)
    versions = _appended(in_target, [v.config for v in in_source if _key(v.config) not in known])
    _write(target, [*versions[len(in_target) :], *in_target])


def _key(config: Config) -> tuple[str, str]:
    """What makes a version. It stays the same when `split_by` is added or removed."""
    return config.shown_name, config.method_id


def _appended(versions: Sequence[Version], configs: Sequence[Config]) -> list[Version]:
    """Moves or adds `configs` to the end of `versions`. A new one gets its name's next number."""
    by_key = {_key(version.config): version for version in versions}
    highest = {v.config.name: v.number for v in sorted(versions, key=lambda v: v.number)}
    # Under `split_by`, an edit replaces one configuration for each budget. Those share a shown
    # name, and all get the same number.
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
