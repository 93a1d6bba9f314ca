"""python -m experiments.long_jobs [kills] [memory] [speed] [first-run]. It needs Linux."""

import json
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from statistics import median
from typing import Any

import proxmcmc_rt as prt
from experiments.long_jobs.command import DAYS, estimate_command, measure, simulated_counts, start
from proxmcmc_rt.sampling.checkpoint import Checkpoint

OUTPUT = Path(__file__).parents[1] / "output" / "long_jobs"
IMPORTS = [sys.executable, "-c", "import numba, pandas, xarray, arviz, matplotlib.pyplot"]
KILLS = 20
WARMUP = 10_000


def kills(scratch: Path) -> dict[str, Any]:
    """kill -9 at random moments, resume, and compare each finished run with an unbroken one."""
    flags = ("--warmup", WARMUP, "--draws", 2000, "--thin", 10, "--memory-mb", 16, "--resume")
    seconds = measure(estimate_command(scratch, "unbroken", *flags)).seconds
    unbroken = prt.load(scratch / "unbroken" / "posterior.nc").posterior
    chance, stages, identical = random.Random(0), Counter[str](), list[bool]()
    while stages.total() < KILLS:
        out = f"broken-{len(identical)}"
        while True:
            process = start(estimate_command(scratch, out, *flags))
            try:
                process.wait(chance.uniform(0, 0.7 * seconds) if stages.total() < KILLS else None)
                break
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
                stages[_stage(scratch / out / "checkpoint")] += 1
        identical.append(prt.load(scratch / out / "posterior.nc").posterior.equals(unbroken))
    return {"kills, by the checkpoint they left": stages, "finished runs identical": identical}


def _stage(folder: Path) -> str:
    saved = Checkpoint(folder, resume=True, overwrite=False).saved
    if saved is None:
        return "none yet"
    if saved.steps < WARMUP:
        return "warm-up"
    return "sampling" if saved.steps < WARMUP + saved.leg.end else "writing the results"


def memory(scratch: Path) -> dict[str, Any]:
    """The command's peak memory, as steps and draws grow."""
    found: dict[str, Any] = {}
    for chains, draws, thin in [(1, 10, 1), (1, 10**4, 1000), (1, 10**5, 1000), (4, 250_000, 1)]:
        flags = ("--model", "published", "--sampler", "pgdual", "--overwrite")
        sizes = ("--chains", chains, "--draws", draws, "--thin", thin)
        if not found:
            measure(estimate_command(scratch, "run", *flags, *sizes))  # compiles
        usage = measure(estimate_command(scratch, "run", *flags, *sizes))
        found[f"{chains} x {draws * thin:,} steps, thin {thin}"] = {
            "peak MB": round(usage.peak_mb),
            "draws MB": round((scratch / "run/checkpoint/draws.bin").stat().st_size / 2**20),
            "CPU seconds": round(usage.cpu_seconds, 1),
        }
    return found


def speed(scratch: Path) -> dict[str, Any]:
    """The whole command against the imports, two cores against one, and the answer to Ctrl-C."""
    command = estimate_command(scratch, "run", "--overwrite")
    measure(command)
    pairs = [(measure(command), measure(IMPORTS)) for _ in range(3)]
    return {
        "command, CPU seconds": median(ours.cpu_seconds for ours, _ in pairs),
        "command / imports, CPU": median(a.cpu_seconds / b.cpu_seconds for a, b in pairs),
        "command / imports, clock": median(a.seconds / b.seconds for a, b in pairs),
        "two cores / one": {model: _speed_up(model) for model in ("published", "adaptive")},
        "Ctrl-C, seconds": _ctrl_c(
            estimate_command(scratch, "long", "--draws", 10**7, "--overwrite"),
            2 * pairs[0][0].seconds,
        ),
    }


def _speed_up(model: str) -> float:
    counts = simulated_counts()

    def seconds(cores: int) -> float:
        began = time.monotonic()
        prt.estimate(
            counts, days=DAYS, model=model, draws=2000, seed=1, cores=cores, progress=False
        )
        return time.monotonic() - began

    one, two = zip(*[(seconds(1), seconds(2)) for _ in range(5)], strict=True)
    return min(one) / min(two)


def _ctrl_c(command: list[str], after: float, **environment: str) -> float:
    process = start(command, **environment)
    time.sleep(after)
    began = time.monotonic()
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    return time.monotonic() - began


def first_run(scratch: Path) -> dict[str, Any]:
    """The command with an empty cache, and Ctrl-C while it compiles."""
    command = estimate_command(scratch, "run", "--overwrite")
    first, imports = measure(command, NUMBA_CACHE_DIR=str(scratch / "cache")), measure(IMPORTS)
    return {
        "first run, CPU seconds": first.cpu_seconds,
        "first run / imports, CPU": first.cpu_seconds / imports.cpu_seconds,
        "first run, peak MB": first.peak_mb,
        "Ctrl-C while compiling, seconds": [
            _ctrl_c(command, share * first.seconds, NUMBA_CACHE_DIR=str(scratch / str(share)))
            for share in (0.15, 0.5)
        ],
    }


def main() -> None:
    experiments = {"kills": kills, "memory": memory, "speed": speed, "first-run": first_run}
    names = sys.argv[1:] or list(experiments)
    if not set(names) <= set(experiments):
        sys.exit(__doc__)
    # A job in the background ignores Ctrl-C, and so would its children until they had started.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    OUTPUT.mkdir(parents=True, exist_ok=True)
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            text = json.dumps(experiments[name](Path(scratch)), indent=2)
        (OUTPUT / f"{name}.json").write_text(text + "\n")
        print(f"{name}: {text}", flush=True)


if __name__ == "__main__":
    main()
