"""A problem, laid out for the compiled kernel.

The steps, the border and each table are padded to whole blocks. Padding touches nothing else, and
stays at 0.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from proxmcmc_rt.base.arrays import Floats, Ints
from proxmcmc_rt.models.latent.border import FIXED, Border, Placed
from proxmcmc_rt.models.latent.density import Density
from proxmcmc_rt.models.latent.families import FAMILIES
from proxmcmc_rt.models.latent.problem import Rows, Transmission
from proxmcmc_rt.models.latent.rows import outlier_shape
from proxmcmc_rt.models.latent.transmission import depletion
from proxmcmc_rt.sampling.banded import COLUMN, ROW, Squares, Tiled
from proxmcmc_rt.sampling.lanes.blocks import Blocks, filled, in_blocks, padded
from proxmcmc_rt.sampling.lanes.lowering import LANES

Records = NDArray[np.void]
Entries = tuple[Any, Any, Any]  # rows, columns and values

# The proposal, and never the target, ignores this much of the longest lags, to narrow its band.
_IGNORED_TAIL = 0.01
_WIDEST = 96
_PADDING_VARIANCE = 1e-12
# Among this many infections a step, log R stays near its tangent at the anchor.
_MANY = 100
_LAST_LAGS = 2.8


class Layout(NamedTuple):
    """The records have the fields that `lay_out` gives them."""

    constants: Records  # (1,)
    scale_mean: Floats  # of the logarithms
    scale_sd: Floats
    real: Floats  # 0 on the padding of the position and of the rows
    steps: Blocks
    depletion: Floats
    border: Blocks
    tails: Records  # one for each block of the border
    tables: Records
    reports: Blocks
    week_design: Floats  # (classes, 8) of all tables
    week_share: Floats
    serial: Tiled
    drivers: Tiled  # from the border to log R
    lags: Tiled
    design: Tiled  # from the border to each row
    # The proposal's weights. The last two are on the whole position, and have a tile wherever the
    # bends and the rows have.
    short_serial: Tiled
    on_log_r: Tiled
    on_rows: Tiled
    above: Ints  # the tile above each of on_log_r's, or else their number
    last_serial: Floats  # (steps, lags) of the last steps, whose straightening is carried on


class Places:
    """Where the unknowns lie among the padding.

    A term with heavy tails or a learned scale starts a block. The others fill what is left.
    """

    def __init__(self, border: Border) -> None:
        problem, self.border = border.problem, np.full(border.width, -1)
        self.owners: list[Placed | None] = []  # of the border's blocks
        for each in border.terms:
            if math.isfinite(each.term.freedom) or each.scale != FIXED:
                self.border[each.columns] = LANES * len(self.owners) + np.arange(each.term.width)
                self.owners += [each] * (padded(each.term.width) // LANES)
        self.owned = np.isin(
            np.arange(max(LANES * len(self.owners), padded(border.width))), self.border
        )
        self.border[self.border < 0] = np.flatnonzero(~self.owned)[: (self.border < 0).sum()]
        self.owners += [None] * (len(self.owned) // LANES - len(self.owners))

        steps, lengths = problem.transmission.steps, np.diff(problem.row_edges)
        self.size, self.width = padded(steps), len(self.owned)
        self.position = np.append(np.arange(steps), self.size + self.border)
        self.table_edges = np.cumsum([0, *map(padded, lengths)])
        self.rows = np.concatenate([*map(np.add, self.table_edges, map(np.arange, lengths))])
        self.height = int(self.table_edges[-1])

    def on_border(self, values: Any, fill: float = 0.0) -> Floats:
        return _scattered(values, self.border, self.width, fill)

    def on_position(self, values: Any) -> Floats:
        return _scattered(values, self.position, self.size + self.width, 0.0)

    def on_rows(self, values: Any, fill: float = 0.0) -> Floats:
        return _scattered(values, self.rows, self.height, fill)


def _scattered(values: Any, places: Ints, length: int, fill: float) -> Floats:
    whole = np.full(length, fill)
    whole[places] = values
    return whole


def records(**columns: Any) -> Records:
    """A record array with these fields, each of which has a row per record."""
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    kind = np.dtype([(name, array.dtype, array.shape[1:]) for name, array in arrays.items()])
    table = np.empty(len(next(iter(arrays.values()))), kind)
    for name, array in arrays.items():
        table[name] = array
    return table


def lay_out(
    density: Density, places: Places, *, among_regions: bool = False
) -> tuple[Layout, Squares]:
    """With the proposal's squares, whose rows are the bends, the reports, the last block of the
    steps, for its padding, and the border."""
    transmission, size, width, height = (
        density.transmission,
        places.size,
        places.width,
        places.height,
    )
    serial, lags = density.serial.tocoo(), sparse.vstack(density.lags).tocoo()
    short_serial, bends, short_lags = _shortened(serial, lags)
    tables, week_design, week_share = _tables(density, places)
    drivers = _entries(density.drivers, np.arange(transmission.steps), places)
    design = _design(density, places, tables)
    driven = (np.arange(transmission.steps)[:, None], np.unique(drivers[1]), 0.0)
    on_log_r = [short_serial, (*bends, 0.0), _beside(size, driven), _beside(size, drivers, -1)]
    on_rows = [(places.rows[short_lags[0]], *short_lags[1:]), _beside(size, design)]
    slopes = Tiled.of((size, size + width), *on_log_r)
    last_steps, choice = _last_steps(density) if among_regions else 0, transmission.serial_choice
    layout = Layout(
        _constants(transmission, last_steps),
        np.log(density.problem.scale_median),
        density.scale_sd.copy(),
        real=np.append(places.on_position(1.0), places.on_rows(1.0)),
        steps=_steps(transmission),
        depletion=filled(depletion(transmission, transmission.steps)),
        border=in_blocks(
            own=places.owned.astype(float), sd=places.on_border(density.border.of_terms("sd"), 1.0)
        ),
        tails=_tails(places),
        tables=tables,
        reports=_reports(density.problem.evidence, places),
        week_design=week_design,
        week_share=week_share,
        serial=Tiled.of(serial.shape, (*serial.coords, serial.data)).compact(),
        drivers=Tiled.of((size, width), drivers),
        lags=Tiled.of((height, size), (places.rows[lags.row], lags.col, lags.data)).compact(),
        design=Tiled.of((height, width), design).compact(),
        short_serial=Tiled.of((size, size), short_serial).compact(),
        on_log_r=slopes.compact(),
        on_rows=Tiled.of((height, size + width), *on_rows).compact(),
        above=_above(slopes.tiles),
        last_serial=transmission.serial_weights[choice[len(choice) - last_steps :]].astype(float),
    )
    last = np.arange(LANES + width)
    pattern = Tiled.of(
        (size + height + len(last), size + width),
        *((rows, columns, 1.0) for rows, columns, _ in on_log_r),
        *((size + rows, columns, 1.0) for rows, columns, _ in on_rows),
        (size + height + last, size - LANES + last, 1.0),
    )
    return layout, Squares.of(pattern)


def _last_steps(density: Density) -> int:
    """Those that the reports say little about: a few times the lag of the promptest signal."""
    lags = [
        np.average(np.arange(len(rows.lag_weights)), weights=rows.lag_weights)
        + (np.median(rows.lengths) - 1)
        for rows in density.problem.signal_tables
        if len(rows.values)
    ]
    own = density.transmission
    return min(round(_LAST_LAGS * min(lags, default=0) / own.days_per_step), own.steps)


def _shortened(serial: sparse.coo_array, lags: sparse.coo_array) -> tuple[Entries, Any, Entries]:
    """The serial weights without their tail, the places that the bends touch, and the rows' weights
    without theirs."""
    ends = np.zeros(lags.shape[0], np.int64)
    np.maximum.at(ends, lags.row, lags.col)
    serial_lags, row_lags = serial.row - serial.col, ends[lags.row] - lags.col
    # A bend reaches two steps further back than its log R.
    reach = min(padded(max(_needed(serial, serial_lags) + 2, _needed(lags, row_lags))), _WIDEST)
    serial_lags = np.minimum(serial_lags, reach - 2)
    back, step = np.nonzero(
        np.arange(serial_lags.max(initial=0) + 3)[:, None] <= np.arange(serial.shape[0])
    )
    return (
        (serial.row, serial.row - serial_lags, serial.data),
        (step, step - back),
        (lags.row, ends[lags.row] - np.minimum(row_lags, reach), lags.data),
    )


def _needed(matrix: sparse.coo_array, lags: Ints) -> int:
    """The longest lag that some row needs."""
    weights = np.zeros((matrix.shape[0], lags.max(initial=0) + 1))
    weights[matrix.row, lags] = matrix.data
    sums = weights.cumsum(axis=1)
    return int((sums < (1 - _IGNORED_TAIL) * sums[:, -1:]).sum(axis=1).max(initial=0))


def _entries(design: Floats, rows: Ints, places: Places) -> Entries:
    row, column = np.nonzero(design)
    return rows[row], places.border[column], design[row, column]


def _beside(size: int, entries: Entries, sign: int = 1) -> Entries:
    """Entries on the border, as entries on the whole position."""
    rows, columns, values = map(np.ravel, np.broadcast_arrays(*entries))
    return rows, size + columns, sign * values


def _design(density: Density, places: Places, tables: Records) -> Entries:
    """Every row of a table with weekdays touches their block, through their mean."""
    weeks = np.repeat(tables["week"], np.diff(density.problem.row_edges))
    weekly = (places.rows[weeks != FIXED], weeks[weeks != FIXED], np.zeros((weeks != FIXED).sum()))
    entries = _entries(np.vstack(density.designs), places.rows, places)
    rows, columns, values = map(np.append, entries, weekly)
    return rows, columns, values


def _constants(transmission: Transmission, last_steps: int) -> Records:
    numbers = ("generation", "fade", "bend_freedom")
    few = (transmission.rough_infections < _MANY) & (transmission.known_weight < 1)
    return records(
        **{name: [float(getattr(transmission, name))] for name in numbers},
        straightens=[few.any() or last_steps > 0],
        depletes=[math.isfinite(transmission.susceptible)],
        steps=[transmission.steps],
    )


def _steps(transmission: Transmission) -> Blocks:
    """The first step's "bend" is its log R."""
    return in_blocks(
        real=filled(np.ones(transmission.steps)),
        bent=filled(np.arange(transmission.steps) > 0),
        outside=filled(transmission.outside, 1.0),
        expected_share=filled(1 - transmission.known_weight),
        known=filled(transmission.known_weight * transmission.known_infectors),
        extra_bend=filled(np.append(transmission.first_r_sd, transmission.extra_bend[1:]), 1.0),
    )


def _tails(places: Places) -> Records:
    """`count` is the number of columns that share a tail. A freedom of 0 stands for none."""
    rows = [
        (each.term.freedom, each.term.width if each.term.jointly else 1, each.scale)
        if each
        else (0.0, 1, FIXED)
        for each in places.owners
    ]
    freedom, count, scale = np.nan_to_num(np.reshape(rows, (-1, 3)).astype(float), posinf=0.0).T
    return records(freedom=freedom, count=count, scale=scale.astype(np.int64))


def _tables(density: Density, places: Places) -> tuple[Records, Floats, Floats]:
    """With the classes of their weeks, end to end. `week` is the weekdays' place on the border."""
    evidence = density.problem.evidence
    weeks = [rows.week for rows in evidence]
    designs = [
        filled(np.pad(week.design, ((0, 0), (0, 1)))) if week else np.empty((0, LANES))
        for week in weeks
    ]
    shares = [filled(week.share if week else np.empty(0)) for week in weeks]
    class_edges = np.cumsum([0, *map(len, shares)])
    tables = records(
        start=places.table_edges[:-1],
        stop=places.table_edges[1:],
        noise=density.border.scale_edges[:-1],
        freedom=[float(rows.noise_freedom) for rows in evidence],
        skew=[outlier_shape(rows)[2] for rows in evidence],
        overdispersed=[1.0 * FAMILIES[rows.family].overdispersed for rows in evidence],
        is_chance=[1.0 * rows.is_chance for rows in evidence],
        week=[
            places.border[density.weeks[table].start] if week else FIXED
            for table, week in enumerate(weeks)
        ],
        first_class=class_edges[:-1],
        last_class=class_edges[1:],
    )
    return tables, np.concatenate(designs), np.concatenate(shares)


def _reports(evidence: tuple[Rows, ...], places: Places) -> Blocks:
    tables = [_fields(rows) for rows in evidence]
    fills = dict.fromkeys(("factor", "background", "exposure", "steepness", "failures"), 1.0)
    fills |= {"variance": _PADDING_VARIANCE}
    columns = {
        name: np.concatenate([np.broadcast_to(each[name], each["real"].shape) for each in tables])
        for name in tables[0]
    }
    return in_blocks(
        **{name: places.on_rows(columns[name], fills.get(name, 0.0)) for name in columns}
    )


def _fields(rows: Rows) -> dict[str, Any]:
    """`best` is about the e^z at which a row's energy is least, and from which it is measured."""
    family, factor = FAMILIES[rows.family], rows.factor * rows.completeness
    form, (pooling, saturation, _) = family.form(rows), outlier_shape(rows)
    best = form.successes / (1.0 if family.overdispersed else form.failures + 0.5)
    return {
        "real": np.ones(len(rows.values)),
        **form._asdict(),
        "best": best,
        "log_best": np.log(np.where(best > 0, best, 1.0)),
        "factor": factor,
        "background": rows.background / np.maximum(factor, 1e-300),
        "variance": rows.variance,
        "least_squared": rows.least_noise**2,
        "pooling": pooling,
        "saturation": saturation,
        "exposure": rows.exposure,
    }


def _above(tiles: Ints) -> Ints:
    places = {(row, column): index for index, (row, column) in enumerate(tiles[:, :2].tolist())}
    wanted = zip((tiles[:, ROW] - LANES).tolist(), tiles[:, COLUMN].tolist(), strict=True)
    return np.array([places.get(each, len(tiles)) for each in wanted], np.int64)
