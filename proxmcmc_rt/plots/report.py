"""A batch as one HTML page that needs no other file and no network."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.model.window import describe_span
from proxmcmc_rt.results.display import percentage

WIDTH, HEIGHT = 170, 44
# Every region shares one scale of R, so that the plots can be compared.
HIGHEST_R = 2.5


def batch_page(
    table: pd.DataFrame, status: pd.DataFrame, headline: str, settings: dict[str, Any]
) -> str:
    """The page for a batch's table of all days and its table of statuses."""
    environment = Environment(
        loader=PackageLoader("proxmcmc_rt", "plots"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"percentage": percentage, "number": _number}
    plots = {region: _small_plots(days) for region, days in table.groupby("region", sort=False)}
    return environment.get_template("report.html").render(
        rows=[row | {"plots": plots.get(row["region"])} for row in status.to_dict("records")],
        span=describe_span(np.unique(table["date"])) if len(table) else "",
        headline=headline,
        settings={name: value for name, value in settings.items() if value is not None},
        width=WIDTH,
        height=HEIGHT,
        highest_r=HIGHEST_R,
        line_of_one=round(HEIGHT * (1 - 1 / HIGHEST_R), 1),
    )


def _small_plots(days: pd.DataFrame) -> dict[str, str]:
    """The points of each shape, with at most about one day per pixel."""
    days = days.iloc[np.unique(np.linspace(0, len(days) - 1, WIDTH).round().astype(int))]
    counts, denoised = days["count"].fillna(0).to_numpy(), days["denoised_median"].to_numpy()
    most = 1.05 * max(min(counts.max(), 2 * denoised.max()), denoised.max(), 1.0)
    lower, median, upper = (days[f"r_{end}"].to_numpy() for end in ("lower", "median", "upper"))
    floor = [f"{WIDTH},{HEIGHT}", f"0,{HEIGHT}"]
    return {
        "counts": _joined(_points(counts, most), floor),
        "denoised": _joined(_points(denoised, most)),
        "band": _joined(_points(upper, HIGHEST_R), reversed(_points(lower, HIGHEST_R))),
        "median": _joined(_points(median, HIGHEST_R)),
    }


def _points(values: Floats, top: float) -> list[str]:
    """Values far above the top are drawn well outside the picture, which cuts them off."""
    across = np.linspace(0, WIDTH, len(values))
    down = HEIGHT * (1 - np.clip(values / top, 0, 3))
    return [f"{x:.1f},{y:.1f}" for x, y in zip(across, down, strict=True)]


def _joined(*parts: Iterable[str]) -> str:
    return " ".join(point for part in parts for point in part)


def _number(value: float) -> str:
    """A sort key that JavaScript reads."""
    return f"{value:.10g}" if math.isfinite(value) else "Infinity"
