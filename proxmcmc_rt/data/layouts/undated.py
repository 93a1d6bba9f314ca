"""Tables without dates, whose rows are days or weeks in order."""

import re

import numpy as np

from proxmcmc_rt.arrays import Ints
from proxmcmc_rt.data.cells import words
from proxmcmc_rt.data.cells.numbers import is_missing, is_number
from proxmcmc_rt.data.formats.header import is_unnamed
from proxmcmc_rt.data.formats.table import Table
from proxmcmc_rt.data.layouts.records import Timeline
from proxmcmc_rt.data.layouts.rows import leave_out
from proxmcmc_rt.data.phrases import flag
from proxmcmc_rt.errors import InputError


def undated_timeline(table: Table, notes: list[str]) -> Timeline:
    """Number the rows, but only where nothing in them could be a date that went unread."""
    table = _without_footnotes(table, notes)
    everything = list(range(len(table.headings)))
    counters = [position for position in everything if is_counter(table, position)][:1]
    if any(_may_hide_dates(table, p, bool(counters)) for p in everything if p not in counters):
        decimals = table.delimiter == "," and not table.heading_length and len(everything) == 2
        raise InputError(
            f"Found no column of dates among {table.named(everything)}: see {table.show(0)}. "
            "Write dates with their year, like 2020-03-31, or weeks like 2020-W14, and name the "
            f"column with {flag('date_column')} if need be."
            + " If this is one column with decimal commas, put a heading over it."
            * decimals
        )
    steps = _whole_numbers(table, counters[0]) if counters else _row_order(table)
    weeks = any(map(words.WEEK, table.headings))
    days = steps - steps.min()
    return Timeline(table, 7 * days + 6 if weeks else days, counters, False, weeks)


def is_counter(table: Table, position: int) -> bool:
    """Tell whether a column numbers the days or the weeks, as 1, 2, 3."""
    texts, heading = table.column(position).texts, table.headings[position]
    if len(table.headings) < 2 or not all(re.fullmatch(r"\d{1,4}", text) for text in texts):
        return False
    steps = np.diff(_whole_numbers(table, position))
    if is_unnamed(table, position):
        return len(steps) > 1 and bool((steps == 1).all())
    # Days of the month and weeks of the year start again, which would shuffle the rows.
    one_way = (steps >= 0).all() or (steps <= 0).all()
    by_region = len(table.headings) > 2 and len(texts) <= len(table.cells) / 2
    return words.COUNTER.is_all_of(heading) and bool(one_way or by_region)


def _whole_numbers(table: Table, position: int) -> Ints:
    column = table.column(position)
    return np.array([int(text) for text in column.texts])[column.codes]


def _without_footnotes(table: Table, notes: list[str]) -> Table:
    columns = [table.column(position) for position in range(len(table.headings))]
    numeric = np.any([column.rows_where(is_number) for column in columns], axis=0)
    if not numeric.any():
        return table
    below = np.arange(len(numeric)) > np.flatnonzero(numeric)[-1]
    remark = columns[0].rows_where(lambda text: not (is_missing(text) or text[0].isdecimal()))
    return leave_out(table, below & remark, "below the counts", notes)


def _may_hide_dates(table: Table, position: int, has_counter: bool) -> bool:
    column, heading = table.column(position), table.headings[position]
    timely = (words.DATE, words.WEEK, words.MONTH, words.YEAR)
    if any(kind(heading) for kind in timely) and not words.is_measure(heading):
        return True
    if has_counter:
        return False
    is_text = bool(column.sample) and column.share(is_number) < 0.5 and not words.REMARK(heading)
    return is_text or (len(table.headings) > 1 and not table.heading_length)


def _row_order(table: Table) -> Ints:
    gaps = np.diff(table.rows) > 1
    # In one column an empty cell is an empty line, unless the whole file is double-spaced.
    if len(table.headings) == 1 and gaps.any() and not gaps.all():
        raise InputError(
            f"Row {table.rows[gaps.argmax()] + 1} is empty. Without dates, it may be a missing day "
            "or a stray line. Write NA there for a missing day, or delete the line."
        )
    return np.arange(len(table.rows))
