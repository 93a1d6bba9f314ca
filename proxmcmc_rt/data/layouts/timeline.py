"""The day of each row: from a date column, from its parts, or from the order of the rows."""

import re
from typing import NamedTuple

import numpy as np

from proxmcmc_rt.arrays import Floats, Ints
from proxmcmc_rt.data.cells import words
from proxmcmc_rt.data.cells.dates import parse_dates
from proxmcmc_rt.data.cells.numbers import is_missing, is_number
from proxmcmc_rt.data.cells.spellings import is_date, parse_in_date_column, resembles_date
from proxmcmc_rt.data.cells.words import is_measure
from proxmcmc_rt.data.formats.header import is_unnamed
from proxmcmc_rt.data.formats.table import Column, Table
from proxmcmc_rt.data.layouts.rows import leave_out
from proxmcmc_rt.data.options import Options
from proxmcmc_rt.data.phrases import flag, quote
from proxmcmc_rt.errors import InputError


class Timeline(NamedTuple):
    """The rows that have a day, their days, and the columns that the days came from."""

    table: Table
    days: Ints
    columns: list[int]
    dated: bool = True
    numbered_weeks: bool = False


def find_timeline(table: Table, options: Options, notes: list[str]) -> Timeline:
    """Date the rows, leaving out footnotes and totals."""
    if options.date_column is not None:
        columns = [table.find(options.date_column)]
        if not _holds_dates(table, columns[0], named=True) and columns[0] in _date_parts(table):
            columns = _date_parts(table)
    else:
        columns = _date_column(table, options, notes) or _date_parts(table)
    if not columns or (len(columns) == 1 and _counts_days(table, columns[0])):
        return _undated(table, notes)
    column = _joined(table, columns)
    heading = " ".join(table.headings[position] for position in columns)
    dates = parse_dates(column.texts, heading, options.date_order, notes)
    days = dates.days[column.codes]
    _refuse_lost_dates(table, column, days, heading, options)
    table = leave_out(table, np.isnan(days), "without a date", notes)
    return Timeline(
        table, days[np.isfinite(days)].astype(np.int64), columns, True, dates.numbered_weeks
    )


def _holds_dates(table: Table, position: int, *, named: bool = False) -> bool:
    column, heading = table.column(position), table.headings[position]
    if column.share(is_date) >= 0.5:
        return True
    weeks = words.WEEK(heading)
    share = column.share(lambda text: parse_in_date_column(text, weeks=weeks) is not None)
    if named or ((weeks or words.DATE(heading)) and not is_measure(heading)):
        return share >= 0.3
    if position or share < 0.9 or len(table.headings) < 2 or is_measure(heading):
        return False
    # Under an unknown heading, only even steps tell serial numbers from counts.
    days = [parse_in_date_column(text, weeks=False) for text in column.texts[:50]]
    steps = np.diff(sorted(day for day in days if isinstance(day, int)))
    return len(steps) > 2 and np.isin(steps, (1, 7)).mean() > 0.8


def _date_column(table: Table, options: Options, notes: list[str]) -> list[int]:
    found = [position for position in range(len(table.headings)) if _holds_dates(table, position)]
    # A date of publication is the same in every row.
    found = [position for position in found if len(set(table.column(position).sample)) > 1] or found
    if len(found) < 2:
        return found
    days = {position: _days_quietly(table, position, options) for position in found}
    # A column of weeks beside a column of days only groups them.
    distinct = {position: len(np.unique(days[position])) for position in found}
    finest = max(distinct.values())
    found = [p for p in found if not (words.WEEK(table.headings[p]) and distinct[p] < finest)]
    # Columns a fixed few days apart are one date spelt twice, or the two ends of a week.
    offsets = [days[position] - days[found[0]] for position in found]
    offsets = [np.unique(offset[np.isfinite(offset)]) for offset in offsets]
    if all(len(offset) == 1 and abs(offset[0]) in (0, 6) for offset in offsets):
        return [found[int(np.argmax(offsets))]]
    plain = [position for position in found if words.fold(table.headings[position]) == "date"]
    plain = plain or [p for p in found if not words.WEEK(table.headings[p])]
    if len(plain) == 1:
        notes.append(
            f"Several columns hold dates: {table.named(found)}. See {flag('date_column')}."
        )
        return plain
    raise InputError(
        f"Several columns hold dates: {table.named(found)}. Choose one with {flag('date_column')}."
    )


def _days_quietly(table: Table, position: int, options: Options) -> Floats:
    column = table.column(position)
    try:
        dates = parse_dates(column.texts, table.headings[position], options.date_order, [])
    except InputError:
        return np.full(len(column.codes), np.nan)
    return dates.days[column.codes]


def calendar_columns(table: Table) -> dict[str, int]:
    """Find the columns of small whole numbers that are a year, a month, a day or a week."""
    kinds = {"year": words.YEAR, "month": words.MONTH, "day": words.DAY, "week": words.WEEK}
    found: dict[str, int] = {}
    for position, heading in enumerate(table.headings):
        for part, names in kinds.items():
            if names(heading) and not (is_measure(heading) and not words.NUMBER(heading)):
                pattern = re.compile(
                    r"\d{4}(\.0)?" if part == "year" else r"[A-Za-z]{0,2} ?\d\d?(\.0)?"
                )
                if table.column(position).share(pattern.fullmatch) > 0.7:
                    found.setdefault(part, position)
    return found


def _date_parts(table: Table) -> list[int]:
    found = calendar_columns(table)
    for parts in (("year", "month", "day"), ("year", "week")):
        if all(part in found for part in parts):
            return [found[part] for part in parts]
    return []


def _joined(table: Table, columns: list[int]) -> Column:
    if len(columns) == 1:
        return table.column(columns[0])
    parts = [
        table.column(position).renamed(lambda text: re.sub(r"^\D{1,3}(?=\d)|\.0$", "", text))
        for position in columns
    ]
    rows = zip(*(np.array(part.texts)[part.codes] for part in parts), strict=True)
    return Column.of(np.array(["-".join(row).strip("-") for row in rows], dtype=object))


def _refuse_lost_dates(
    table: Table, column: Column, days: Floats, heading: str, options: Options
) -> None:
    """Refuse a row of data whose date is mistyped, or is blank between rows that have one."""
    dated = np.flatnonzero(np.isfinite(days))
    # A line list may lack some dates, but it is told from a table only later.
    may_be_blank = (
        options.line_list
        or any(map(words.PERSON, table.headings))
        and not any(words.CASES(text) and not words.NOT_A_COUNT(text) for text in table.headings)
    )
    for index in np.flatnonzero(np.isnan(days)):
        text = column.texts[column.codes[index]]
        inside = len(dated) and dated[0] < index < dated[-1]
        filled = [cell for cell in table.cells[index] if cell.strip()]
        if not len(dated) or (resembles_date(text) and (inside or len(filled) > 1)):
            raise InputError(
                f"{quote(text)} in row {table.rows[index]} of the column {quote(heading)} is not "
                f"a date{f' in the order {options.date_order}' if options.date_order else ''}. "
                f"Write it like 2020-03-31, or choose another column with {flag('date_column')}."
            )
        labelled_total = any(map(words.TOTAL, filled))
        if (
            not text
            and inside
            and not may_be_blank
            and not labelled_total
            and any(map(is_number, filled))
        ):
            raise InputError(
                f"There is no date in {table.show(index)}. Fill it in or delete the row. If each "
                f"row is one case, give {flag('line_list')}."
            )


def _counts_days(table: Table, position: int) -> bool:
    """Tell whether a column numbers the days, as 1, 2, 3."""
    column, heading = table.column(position), table.headings[position]
    if len(table.headings) < 2 or not all(re.fullmatch(r"\d{1,4}", text) for text in column.texts):
        return False
    if is_unnamed(table, position):
        return bool((np.diff(np.array(column.texts, dtype=int)[column.codes]) == 1).all())
    return words.COUNTER.is_all_of(heading)


def _undated(table: Table, notes: list[str]) -> Timeline:
    """Take rows as consecutive days, but only where nothing in them could be an unread date."""
    everything = range(len(table.headings))
    numeric = np.any([table.column(position).rows_where(is_number) for position in everything], 0)
    remark = table.column(0).rows_where(lambda text: len(text) > 3 and not is_missing(text))
    after_data = np.arange(len(numeric)) > np.flatnonzero(numeric).max(
        initial=len(numeric) * (not numeric.any())
    )
    table = leave_out(table, after_data & remark, "below the counts", notes)
    counters = [position for position in everything if _counts_days(table, position)]
    if counters:
        column = table.column(counters[0])
        return Timeline(
            table, np.array(column.texts, dtype=np.int64)[column.codes], counters, False
        )
    for position in everything:
        heading = table.headings[position]
        timely = (words.DATE, words.WEEK, words.MONTH, words.YEAR)
        if (
            (any(kind(heading) for kind in timely) and not is_measure(heading))
            or (table.column(position).share(is_number) < 0.5 and table.column(position).sample)
            or (len(everything) > 1 and not table.heading_length)
        ):
            raise InputError(
                f"Found no column of dates among {table.named(list(everything))}: see "
                f"{table.show(0)}. Write dates with their year, like 2020-03-31, or weeks like "
                f"2020-W14, and name the column with {flag('date_column')} if need be."
            )
    days = table.rows - table.rows[0]
    # In one column an empty line is a missing day, unless the whole file is double-spaced.
    if len(everything) > 1 or (np.diff(days) > 1).all():
        days = np.arange(len(days))
    return Timeline(table, days, [], False)
