from pathlib import Path

import pytest

from runner.execution import cpu_quota, environment
from tests.support.sweeps import write


def _version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000\n"}, 2),
        ("0::/", {"cpu.max": "max 100000\n"}, None),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        ("5:cpuset:/\n4:cpu,cpuacct:/docker/1f\n0::/", _version_1("cpu,cpuacct", 100000), 1),
        ("4:cpuacct,cpu:/job", _version_1("cpu/job", 400000) | _version_1("cpu", -1), 4),
        ("4:cpu:/", _version_1("cpu", -1), None),
    ],
)
def test_the_strictest_quota_of_either_version_counts(groups, files, cores):
    write({"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{name}": files[name] for name in files})
    assert cpu_quota.in_cores(Path()) == cores


def test_less_than_a_core_gives_one_worker_and_a_system_without_groups_has_no_quota(monkeypatch):
    assert cpu_quota.in_cores(Path()) is None
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cpu_quota, "in_cores", lambda: 0)
    assert environment.usable_cores() == 1
