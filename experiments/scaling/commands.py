"""Ratios measured on whole commands, each in a new process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments.measuring import COUNTS_FILE, END, data_folder, figure
from proxmcmc_rt.sampling.registry import MODELS

IMPORTS = ["-c", "import numba, pandas, xarray, arviz, matplotlib.pyplot"]
NOT_CONVERGED = 3
# A child's peak memory starts at its parent's, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, megabytes)
sys.exit(status)
"""


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def start_up(regions: list[str], repeats: int) -> Iterator[list[str]]:
    """The command on 70 days, against importing numba, pandas, xarray, arviz and pyplot"""
    yield ["Command", "Wall (s)", "CPU (s)", "Wall, in imports"]
    _measure(IMPORTS)
    imports = _median([_measure(IMPORTS) for _ in range(repeats)])

    def row(name: str, usage: Usage) -> list[str]:
        ratio = usage.seconds / imports.seconds
        return [name, f"{usage.seconds:.2f}", f"{usage.cpu_seconds:.2f}", f"{ratio:.2f}"]

    yield row("the imports", imports)
    yield row("`--help`", _measure(["-m", "proxmcmc_rt", "--help"]))
    for model in MODELS:
        with tempfile.TemporaryDirectory() as empty_cache:
            runs = [
                _estimate(regions[0], ["--model", model], NUMBA_CACHE_DIR=empty_cache)
                for _ in range(1 + repeats)
            ]
        yield row(f"`estimate`, {model}, first run", runs[0])
        yield row(f"`estimate`, {model}, warm cache", _median(runs[1:]))


def long_chain(regions: list[str], repeats: int) -> Iterator[list[str]]:
    """One PGdual chain on 70 days, with 10,000 draws kept"""
    yield ["Steps", "CPU (s)", "Peak memory (MB)"]
    flags = ["--model", "published", "--sampler", "pgdual", "--chains", "1", "--draws", "10000"]
    _estimate(regions[0], [*flags, "--thin", "1"])  # compiles
    for thin in (1000, 10_000):
        usage = _estimate(regions[0], [*flags, "--thin", str(thin)])
        yield [f"{10_000 * thin:,}", figure(usage.cpu_seconds), figure(usage.megabytes)]


def _estimate(region: str, flags: list[str], **environment: str) -> Usage:
    command = ["-m", "proxmcmc_rt", "estimate", str(data_folder() / COUNTS_FILE)]
    window = ["--region", region, "--end", END, "--days", "70", "--seed", "1"]
    with tempfile.TemporaryDirectory() as folder:
        out = ["--out", str(Path(folder, "run"))]
        return _measure([*command, *window, *flags, *out], **environment)


def _measure(arguments: list[str], **environment: str) -> Usage:
    done = subprocess.run(
        [sys.executable, "-c", _METER, sys.executable, *arguments],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    if done.returncode not in (0, NOT_CONVERGED):
        sys.exit(f"python {' '.join(arguments)} failed:\n{done.stderr}")
    return Usage(*map(float, done.stdout.split()))


def _median(usages: list[Usage]) -> Usage:
    return Usage(*np.median(usages, axis=0))
