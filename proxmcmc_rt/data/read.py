"""A file to daily counts."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import pandas as pd

from proxmcmc_rt.errors import InputError


def read_counts(
    source: str | PathLike[str], *, region: str | Sequence[str] | None = None, **options: Any
) -> pd.Series | pd.DataFrame:
    """Read a date and count CSV, or the Johns Hopkins global layout."""
    try:
        table = pd.read_csv(source)
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from error
    cumulative = "Country/Region" in table
    if cumulative:
        counts = table.iloc[:, 4:].groupby(table["Country/Region"]).sum().T.diff()
        counts.index = pd.to_datetime(counts.index, format="%m/%d/%y")
    else:
        counts = table.iloc[:, 1:].set_axis(pd.to_datetime(table.iloc[:, 0], format="ISO8601"))
    counts = counts.sort_index().asfreq("D").astype(float).rename_axis("date")
    if region is not None:
        counts = counts[region if isinstance(region, str) else list(region)]
    elif counts.shape[1] == 1:
        counts = counts.iloc[:, 0]
    report = [f"Read {len(counts)} days from {source}."]
    counts.attrs = {"report": report, "cadence": "daily", "cumulative": cumulative}
    return counts
