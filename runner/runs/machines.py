"""Describes the machines that computed the runs, so that a paper can report the hardware.

No user name or network address is recorded.
"""

import os
import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from solver.support.validation import Record


class Machine(Record):
    """One host's hardware and system."""

    host: str
    cpu: str
    cores: int  # logical cores, not physical ones
    memory_gb: float
    system: str


def this_machine(host: str) -> Machine:
    system = f"{platform.system()} {platform.release().partition('-')[0]}"
    with suppress(OSError, KeyError):
        system = f"{platform.freedesktop_os_release()['PRETTY_NAME']}, {system}"
    return Machine(
        host=host,
        cpu=cpu_model(),
        cores=os.cpu_count() or 1,
        memory_gb=round(psutil.virtual_memory().total / 2**30, 1),
        system=system,
    )


@cache
def cpu_model() -> str:
    """The processor's name. For most ARM chips, Linux gives only codes for the maker and model."""
    with suppress(OSError):
        text = Path("/proc/cpuinfo").read_text(errors="replace")
        fields = dict(re.findall(r"(?m)^(model name|CPU implementer|CPU part)\s*: (.+)", text))
        named = [fields["model name"]] if "model name" in fields else []
        return " ".join(" ".join(named or [platform.machine(), *fields.values()]).split())
    with suppress(OSError, subprocess.SubprocessError):
        command = ["sysctl", "-n", "machdep.cpu.brand_string"]
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
    return platform.machine()
