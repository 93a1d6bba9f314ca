"""Time `read_counts` against a bare `pandas.read_csv`, on the file and on enlarged copies."""

import csv
import os
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from statistics import median

import pandas as pd

from proxmcmc_rt import read_counts

OUTPUT = Path(__file__).parents[1] / "output" / "read_speed.csv"
COPIES = (1, 2, 5, 10)
REPEATS = 7


def enlarge(source: Path, copies: int, target: Path) -> None:
    """Repeat every row under a new country's name, with other totals."""
    heading, *rows = csv.reader(source.read_text("utf-8").splitlines())
    with target.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerows([heading, *rows])
        for copy in range(1, copies):
            for province, country, latitude, longitude, *totals in rows:
                labels = [province, f"{country} {copy}", latitude, longitude]
                writer.writerow(labels + [int(total) + copy for total in totals])


def cpu_seconds(reader: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    reader(path)
    return time.process_time() - start


def peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    read_counts(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(path: Path) -> dict[str, float]:
    """Alternate the two readers, so that a busy machine slows both alike."""
    pairs = [
        (cpu_seconds(pd.read_csv, path), cpu_seconds(read_counts, path)) for _ in range(REPEATS)
    ]
    return {
        "file_mb": path.stat().st_size / 1e6,
        "read_csv_s": median(bare for bare, _ in pairs),
        "read_counts_s": median(ours for _, ours in pairs),
        "ratio": median(ours / bare for bare, ours in pairs),
        "peak_mb": peak_megabytes(path),
    }


def main() -> None:
    folder = os.environ.get("PROXMCMC_RT_DATA")
    if not folder:
        sys.exit("Set PROXMCMC_RT_DATA to the folder that holds data/jhu-confirmed-global.csv.")
    results = {}
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "counts.csv")
        for copies in COPIES:
            enlarge(Path(folder, "data", "jhu-confirmed-global.csv"), copies, path)
            results[copies] = measure(path)
    table = pd.DataFrame(results).T.rename_axis("copies").round(3)
    OUTPUT.parent.mkdir(exist_ok=True)
    table.to_csv(OUTPUT)
    print(table.to_string())


if __name__ == "__main__":
    main()
