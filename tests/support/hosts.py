"""Separate hosts with a real SLURM, in network namespaces that reach nothing else."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support.data import ROOT


class Hosts:
    """Runs shell commands on the first host. Everything there ends with this."""

    def __init__(self, count, cpus):
        if os.geteuid():
            pytest.skip("making hosts needs root")
        for program in ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare"):
            if not shutil.which(program):
                pytest.skip(f"needs {program}")
        server = (
            "import json, subprocess, sys\n"
            "print('ready', flush=True)\n"
            "for line in sys.stdin:\n"
            "    done = subprocess.run(**json.loads(line), shell=True, text=True,\n"
            "        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)\n"
            "    print(json.dumps([done.returncode, done.stdout]), flush=True)"
        )
        self._process = subprocess.Popen(
            [
                ROOT / "tests/support/bin/test-hosts",
                "--slurm",
                str(count),
                sys.executable,
                "-c",
                server,
            ],
            env={**os.environ, "CPUS": str(cpus)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        if "ready\n" not in iter(self._process.stdout.readline, ""):
            pytest.skip("this machine cannot make network namespaces, or SLURM did not start")

    def run(self, command, check=True):
        order = {"args": command, "cwd": os.getcwd(), "timeout": 240}
        print(json.dumps(order), file=self._process.stdin, flush=True)
        code, said = json.loads(self._process.stdout.readline())
        assert not check or code == 0, said
        return said

    def close(self):
        self._process.communicate(timeout=60)
