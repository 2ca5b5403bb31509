"""`history.json`: the earlier versions of each configuration, with their source code.

The journal keeps every row under a `method_id`, which is a hash of the algorithm and its settings.
Editing a configuration changes the `method_id`. `history.json` links each earlier `method_id` to
the configuration's name.
"""

from collections.abc import Sequence

from pydantic import TypeAdapter

from runner.runs.config import Config
from runner.runs.plan import Plan
from runner.store import atomic, journal
from runner.store.folder import Folder
from solver.errors import InputError
from solver.support.validation import Record


class Version(Record):
    """A configuration as it was before an edit. Once assigned, `number` never changes."""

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
    """The earlier versions of the plan's configurations, except any that are in use again.

    A returned version is split by budget (see `Config.split_as`) if the current configuration is
    split. Whether the version was split when it ran does not matter.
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
        # Here the current configuration is not split by budget. A version that was split has
        # several entries with the same number, so their names would clash. Only the entry with the
        # current budget is kept.
        elif current and (not version.config.levels or whole.budget == current.budget):
            versions.append(Version(number=version.number, config=whole))
    return versions


def keep_replaced(
    folder: Folder, earlier: Plan | None, plan: Plan, stored: journal.Snapshot
) -> None:
    """Adds a configuration of `earlier` to the history if `plan` has changed or dropped it.

    A configuration is not recorded if it has no row in the journal, for example because all its
    runs crashed.
    """
    present = set(map(_key, plan.configs))
    replaced = [c for c in earlier.configs if _key(c) not in present] if earlier else []
    if replaced:
        with_rows = stored.method_ids()
        versions = _appended(read(folder), [c for c in replaced if c.method_id in with_rows])
        _write(folder, versions)


def copy(source: Folder, target: Folder) -> None:
    """Adds to `target` the versions that only `source` has.

    The versions that were already in `target` keep their numbers.
    """
    in_target = read(target)
    known = {_key(version.config) for version in in_target}
    versions, new = in_target, [v for v in read(source) if _key(v.config) not in known]
    # `_appended` takes one edit at a time, because it gives one number to all of an edit's budgets.
    for number in sorted({version.number for version in new}):
        versions = _appended(versions, [v.config for v in new if v.number == number])
    _write(target, [*versions[len(in_target) :], *in_target])


def _key(config: Config) -> tuple[str, str]:
    """The key that identifies a version. Adding or removing `split_by` does not change the key."""
    return config.shown_name, config.method_id


def _appended(versions: Sequence[Version], configs: Sequence[Config]) -> list[Version]:
    """Returns `versions` with `configs` moved or added to the end.

    A configuration that is not yet in `versions` gets the next free number for its name.
    """
    by_key = {_key(version.config): version for version in versions}
    # Under `split_by`, one edit replaces several configurations, one for each budget. Those
    # configurations have the same `shown_name`, and must all get the same version number.
    highest = {v.config.shown_name: v.number for v in sorted(versions, key=lambda v: v.number)}
    for config in configs:
        version = by_key.pop(_key(config), None)
        if version is None:
            version = Version(number=highest.get(config.shown_name, 0) + 1, config=config)
        by_key[_key(config)] = version
    return list(by_key.values())


def _write(folder: Folder, versions: list[Version]) -> None:
    if versions:
        atomic.write_bytes(folder.history, TypeAdapter(list[Version]).dump_json(versions, indent=1))
