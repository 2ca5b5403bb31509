"""Where runs were computed, as a paper would state it. It holds no user name and no address."""

import os
import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil
from pydantic import BaseModel, ConfigDict


class Machine(BaseModel):
    """One host's hardware and system."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    host: str
    cpu: str
    cores: int  # logical ones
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
    """The processor's name. Linux has none for most ARM processors, but a maker and a part."""
    with suppress(OSError):
        text = Path("/proc/cpuinfo").read_text(errors="replace")
        fields = dict(re.findall(r"(?m)^(model name|CPU implementer|CPU part)\s*: (.+)", text))
        named = [fields["model name"]] if "model name" in fields else []
        return " ".join(" ".join(named or [platform.machine(), *fields.values()]).split())
    with suppress(OSError, subprocess.SubprocessError):
        command = ["sysctl", "-n", "machdep.cpu.brand_string"]
        return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
    return platform.machine()
