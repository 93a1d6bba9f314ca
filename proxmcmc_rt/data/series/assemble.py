"""Records to a count for each day and region, with an account of what is odd in them."""

from dataclasses import dataclass, replace

import numpy as np

from proxmcmc_rt.arrays import Bools, Floats, Ints
from proxmcmc_rt.data import limits
from proxmcmc_rt.data.cells.numbers import parse_numbers
from proxmcmc_rt.data.layouts.records import Layout, Records
from proxmcmc_rt.data.layouts.regions import select_regions
from proxmcmc_rt.data.options import Options
from proxmcmc_rt.data.phrases import day_name, day_ranges, plural, quoted
from proxmcmc_rt.data.series import cadence, checks
from proxmcmc_rt.data.series.cumulative import difference, is_cumulative
from proxmcmc_rt.errors import InputError


@dataclass(frozen=True)
class Counts:
    """Counts of consecutive days (rows) and of regions (columns)."""

    values: Floats
    days: Ints
    regions: list[str]
    dated: bool
    weekly: bool
    cumulative: bool


def assemble(layout: Layout, records: Records, options: Options, notes: list[str]) -> Counts:
    """Parse, select, check and lay out the records.

    The decimal mark and whether counts are cumulative are decided from all the regions, so that
    a region reads the same alone as among the others. Only faults in the chosen ones are refused.
    """
    values, unreadable = _numbers(layout, records, options, notes)
    chosen = select_regions(options.regions, layout.region_names)
    chosen = chosen or list(range(len(layout.region_names)))
    keep = np.isin(records.regions, chosen)
    selected = records.take(keep)
    checks.check_span(layout, selected, notes)
    checks.check_readable(layout, selected, unreadable[keep])
    checks.check_repeats(layout, selected, options.sum_rows, notes)
    names = [layout.region_names[region] for region in chosen]
    if np.isnan(values[keep]).all():
        raise InputError(f"There are no counts for {quoted(names)}: every cell is empty.")
    cumulative = _is_cumulative(layout, records, values, options, notes)
    _note_marks(selected, values[keep], notes)

    column_of = np.zeros(len(layout.region_names), np.int64)
    column_of[chosen] = np.arange(len(chosen))
    values = values[keep]
    reports = cadence.place_reports(selected.days, values, layout, options, cumulative, notes)
    calendar = np.arange(reports.days.min() - 6 * reports.weekly, reports.days.max() + 1)
    limits.check_cells(len(calendar), len(names), "The table of days by regions")
    grid = _lay_out(
        reports.days - calendar[0],
        column_of[selected.regions[reports.kept]],
        values[reports.kept],
        (len(calendar), len(names)),
    )
    counts = Counts(grid, calendar, names, layout.dated, reports.weekly, cumulative)
    counts = _repair(counts, layout, notes)
    _note_oddities(counts, notes)
    return counts


def _numbers(
    layout: Layout, records: Records, options: Options, notes: list[str]
) -> tuple[Floats, Bools]:
    parts = [
        parse_numbers(
            cells, records.origins, records.regions, options.decimal, layout.table.delimiter, notes
        )
        for cells in records.cells.T
    ]
    values = np.sum([part.values for part in parts], axis=0)
    return values, np.column_stack([part.unreadable for part in parts])


def _is_cumulative(
    layout: Layout, records: Records, values: Floats, options: Options, notes: list[str]
) -> bool:
    for settled in (options.cumulative, layout.cumulative):
        if settled is not None:
            return bool(settled)
    # The rows of one day are added first, or the steps between them would pass for falls.
    starts = records.group_starts()
    return is_cumulative(np.add.reduceat(values, starts), records.regions[starts], layout, notes)


def _lay_out(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> Floats:
    """Add up the values of each cell. A cell with no value, or with a missing part, is NaN."""
    cells = np.ravel_multi_index((rows, columns), shape)
    grid = np.full(shape[0] * shape[1], np.nan)
    grid[cells] = 0.0
    np.add.at(grid, cells, values)
    return grid.reshape(shape)


def _report_rows(counts: Counts) -> slice:
    return slice(6, None, 7) if counts.weekly else slice(None)


def _repair(counts: Counts, layout: Layout, notes: list[str]) -> Counts:
    values = counts.values
    if layout.line_list:
        np.nan_to_num(values[_report_rows(counts)], copy=False)
        notes.append("A date on which no case is listed counts as zero.")
    if counts.cumulative:
        values, unknown = difference(values, 7 if counts.weekly else 1, stocks=layout.stocks)
        notes.append("Took the differences of the running totals; the first after a gap covers it.")
        if len(unknown):
            first = counts.days[np.isfinite(counts.values[:, unknown]).argmax(axis=0)]
            notes.append(
                f"The first total of {quoted((counts.regions[i] for i in unknown), 5)} "
                f"({day_ranges(np.unique(first), dated=counts.dated, most=5)}) includes earlier "
                "days, so that count is missing."
            )
        if np.isnan(values).all():
            raise InputError("One running total gives no count. Give at least two.")
    return replace(counts, values=values)


def _note_marks(records: Records, values: Floats, notes: list[str]) -> None:
    marks = set(map(str.strip, set(records.cells[records.origins[np.isnan(values)], 0]))) - {""}
    if marks and records.cells.shape[1] == 1:
        notes.append(f"Read as missing, not as zero: {quoted(sorted(marks))}.")


def _note_oddities(counts: Counts, notes: list[str]) -> None:
    values, days = counts.values[_report_rows(counts)], counts.days[_report_rows(counts)]
    for label, marked in (
        ("Missing (not zero)", np.isnan(values)),
        ("Negative (kept as reported)", values < 0),
        ("Not a whole number (kept as reported)", values > np.floor(values)),
    ):
        if not marked.any():
            continue
        regions = [counts.regions[column] for column in np.flatnonzero(marked.any(axis=0))]
        several = len(counts.regions) > 1
        when = day_ranges(
            days[marked.any(axis=1)],
            dated=counts.dated,
            step=7 if counts.weekly else 1,
            most=8 if several else 40,
        )
        where = f" in {quoted(regions, 5)}" if several else ""
        notes.append(f"{label}, {plural(int(marked.sum()), 'count')}{where}: {when}.")


def describe(counts: Counts) -> str:
    """Say in one line what the counts cover."""
    first, last = (day_name(day, dated=counts.dated) for day in counts.days[[0, -1]])
    kind = "Weekly totals, each on the last day of its week" if counts.weekly else "Daily counts"
    origin = "from cumulative totals" if counts.cumulative else "as given"
    one = len(counts.regions) == 1
    what = f"{quoted(counts.regions)}, total {np.nansum(counts.values):,.0f}"
    return (
        f"{kind}, {origin}: {first} to {last} ({plural(len(counts.days), 'day')}), "
        f"{what if one else plural(len(counts.regions), 'region')}."
    )
