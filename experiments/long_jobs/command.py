"""Running the real command in a process of its own, on a simulated epidemic."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import proxmcmc_rt as prt

DAYS = 70


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mb: float


def estimate_command(scratch: Path, out: str, *flags: object) -> list[str]:
    cases = scratch / "cases.csv"
    if not cases.exists():
        epidemic = prt.simulate(days=DAYS + 25, level=5000, dispersion=100, weekday=True, seed=0)
        epidemic["count"].rename_axis("date").to_csv(cases)
    arguments = [cases, "--days", DAYS, "--seed", 1, "--out", scratch / out, *flags]
    return [sys.executable, "-m", "proxmcmc_rt", "estimate", *map(str, arguments)]


def start(command: list[str], **environment: str) -> subprocess.Popen[bytes]:
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, stdout=quiet, stderr=quiet, env=os.environ | environment)


def measure(command: list[str], **environment: str) -> Usage:
    """Run a command to its end, which may be that the chains have not converged."""
    began = time.monotonic()
    process = start(command, **environment)
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 3):
        raise subprocess.CalledProcessError(process.returncode, command)
    cpu_seconds = used.ru_utime + used.ru_stime
    return Usage(time.monotonic() - began, cpu_seconds, used.ru_maxrss / 1024)
