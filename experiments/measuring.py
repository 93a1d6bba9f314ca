"""What the timing experiments share: their data, their clock, the floor and their tables."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

Value = TypeVar("Value")
OUTPUT = Path(__file__).parent / "output"
COUNTS_FILE = "data/jhu-confirmed-global.csv"
END = "2022-04-30"


def data_folder() -> Path:
    if "PROXMCMC_RT_DATA" not in os.environ:
        sys.exit("Set PROXMCMC_RT_DATA to the folder that holds data/ and reference/.")
    return Path(os.environ["PROXMCMC_RT_DATA"]).resolve()


def timed(
    action: Callable[[], Value], clock: Callable[[], float] = time.process_time
) -> tuple[Value, float]:
    """The action's value and its seconds, by default of CPU time on all threads."""
    began = clock()
    value = action()
    return value, clock() - began


def floor_seconds(days: int) -> float:
    """The time numpy takes for 2 * days normal variates, in bulk so that calls cost nothing."""
    rng, rows = np.random.default_rng(0), 1000
    block = np.empty((rows, 2 * days))
    seconds = [timed(lambda: rng.standard_normal(out=block))[1] for _ in range(21)]
    return float(np.median(seconds)) / rows


def figure(value: float) -> str:
    """Two or three significant digits, with no exponent."""
    if not np.isfinite(value):
        return "n/a"
    if value >= 100:
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"{value:.{0 if value >= 10 else 1 if value >= 1 else 2}f}"


def markdown(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows]]
    return "\n".join([f"### {title}", "", *lines, ""])
