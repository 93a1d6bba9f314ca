"""What the compiled kernel writes. All is padded as `layout.py` says."""

from typing import Any, NamedTuple

import numpy as np

from proxmcmc_rt.base.arrays import Floats
from proxmcmc_rt.models.latent.density import Density
from proxmcmc_rt.models.latent.kernel.layout import Layout, Places, Records
from proxmcmc_rt.sampling.banded import Squares
from proxmcmc_rt.sampling.lanes.blocks import Blocks, Memory, block_type
from proxmcmc_rt.sampling.lanes.lowering import LANES

STEP = block_type("size", "weight", "mixing", "bend_mean", "infectiousness")
ANCHOR = block_type("position", "infectors", "inverse")
REPORT = block_type(
    *("centre", "scale_squared", "mixing", "variance", "shrinkage", "sd", "size", "site", "pull"),
    *("divisor", "log_expected"),  # the first takes lagged infections to their share in the second
    *("own_centre", "offset"),  # which make up the centre; a joint model sets the second
)
# `week_mean` is the mean of the weekday design, weighted by the weekday factors.
COLUMNS = block_type("size", "weight", "mixing", "mean", "week_mean")


def _numbers(*names: str) -> np.dtype:
    return np.dtype({"names": names, "formats": [float] * len(names), "itemsize": 8 * LANES})


# A normaliser holds the terms of the log density, and of the Jacobian from white coordinates, that
# change with the scales alone. `orders` is what a table's deviances leave of its counts' log mass.
TOTALS = _numbers("momentum", "normaliser", "log_left")
TABLE = _numbers("dispersion", "orders", "normaliser", "deviance", "energy")


class Point(NamedTuple):
    """A state and all that follows from it. The fields are views of `whole`, which is copied to
    `kept` before a proposal and back if that is refused."""

    whole: Floats
    kept: Floats
    totals: Records  # (1,)
    tables: Records
    border: Blocks
    steps: Blocks
    reports: Blocks
    position: Floats
    # The position and then the log intensities, in the proposal's standard normal coordinates
    white: Floats
    force: Floats  # minus the energy's gradient there
    log_infections: Floats
    log_r: Floats
    free: Floats  # log R, less the part of covariates and immunity
    left: Floats  # of the susceptible people
    bends: Floats
    infections: Floats
    infectors: Floats
    first_infectors: Floats  # those that straightening went by, and their infectiousness
    first_infectiousness: Floats
    log_intensity: Floats
    intensity: Floats  # e^z of each row's family


class Scratch(NamedTuple):
    squares: Squares
    slopes: Floats  # the tiles of the gradient of the free log R, and then one of zeros
    anchor: Blocks
    anchor_free: Floats
    anchor_log_expected: Floats
    velocity: Floats
    first_velocity: Floats
    end: Floats  # the white values at the end of a second try
    # Room for any vector: one that a matrix is applied to, and two results
    operand: Floats
    product: Floats
    other_product: Floats


def new_point(density: Density, places: Places, memory: Memory) -> Point:
    size, height, width = places.size, places.height, places.width
    parts = [(TOTALS, 1), (TABLE, len(density.tables)), (COLUMNS, width // LANES)]
    parts += [(STEP, size // LANES), (REPORT, height // LANES)]
    lengths = [size + width, *[size + width + height] * 2, *[size] * 9, *[height] * 2]
    parts += [(np.dtype(float), length) for length in lengths]
    whole = memory.own(sum(kind.itemsize // 8 * count for kind, count in parts))
    views: list[Any] = []
    for kind, count in parts:
        views.append(np.ndarray(count, kind, whole, sum(each.nbytes for each in views)))
    point = Point(whole, memory.lent("kept", len(whole)), *views)
    point.steps["bend_mean"][0, 0] = np.log(density.transmission.first_r_median)
    point.border["mean"].flat[:] = places.on_border(density.border_means)
    point.steps["mixing"] = point.reports["mixing"] = point.border["mixing"] = 1.0
    return point


def new_scratch(layout: Layout, squares: Squares, memory: Memory) -> Scratch:
    size, height = LANES * len(layout.steps), LANES * len(layout.reports)
    return Scratch(
        squares.anew(memory),
        memory.lent("slopes", len(layout.above) + 1, LANES, LANES),
        memory.own(ANCHOR.itemsize // 8 * len(layout.steps)).view(ANCHOR),
        memory.own(size),
        memory.own(height),
        *memory.lent("vectors", 6, len(layout.real)),
    )
