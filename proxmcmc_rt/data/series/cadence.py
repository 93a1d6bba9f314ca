"""Telling weekly totals from daily counts, and dating each by the last day of its week."""

from typing import NamedTuple

import numpy as np

from proxmcmc_rt.arrays import Bools, Floats, Ints
from proxmcmc_rt.data.cells import words
from proxmcmc_rt.data.layouts.records import Layout, distinct
from proxmcmc_rt.data.options import Options
from proxmcmc_rt.data.phrases import day_name, day_ranges, flag, quote
from proxmcmc_rt.errors import InputError

_WEEKDAYS = ("Thursday", "Friday", "Saturday", "Sunday", "Monday", "Tuesday", "Wednesday")
_MONDAY = _WEEKDAYS.index("Monday")


class Reports(NamedTuple):
    """Which records are reports, and the last day that each of those covers."""

    kept: Bools
    days: Ints
    weekly: bool


def place_reports(
    days: Ints, values: Floats, layout: Layout, options: Options, cumulative: bool, notes: list[str]
) -> Reports:
    """Find whether records are daily or weekly, and put each on its day."""
    reported = _reporting_days(days, values, layout, cumulative)
    if not _is_weekly(reported, layout, options.week_date, notes):
        return Reports(np.ones(len(days), bool), days, weekly=False)
    kept = np.isin(days, reported) | (days % 7 == reported[0] % 7)
    if np.isfinite(values[~kept]).any():
        notes.append("The zeros between the weekly totals are read as days without a report.")
    ends = _week_ends(days[kept], reported, layout, options.week_date, cumulative, notes)
    return Reports(kept, ends, weekly=True)


def _reporting_days(days: Ints, values: Floats, layout: Layout, cumulative: bool) -> Ints:
    """Give the days that have a report. Zeros that pad weekly totals are not reports."""
    reported = distinct(days[np.isfinite(values)])
    if layout.line_list or cumulative or not layout.dated:
        return reported
    positive = distinct(days[np.isfinite(values) & (values != 0)])
    gaps = np.diff(positive)
    if len(gaps) >= 4 and not (gaps % 7).any() and np.median(gaps) == 7:
        return reported[reported % 7 == positive[0] % 7]
    return reported


def _is_weekly(reported: Ints, layout: Layout, week_date: str | None, notes: list[str]) -> bool:
    """Decide from the spacing of the reports, and refuse a spacing longer than a week."""
    gaps = np.diff(reported)
    says_weeks = layout.numbered_weeks or week_date is not None
    if layout.numbered_weeks or not len(gaps):
        return says_weeks
    on_one_weekday = not (gaps % 7).any()
    if layout.line_list and not says_weeks:
        return on_one_weekday and len(gaps) >= 4
    if np.median(gaps) > 10 and gaps.min() > 8 and not (says_weeks and on_one_weekday):
        first_days = day_ranges(reported[:3], dated=layout.dated)
        raise InputError(
            f"The counts lie at least {gaps.min()} days apart ({first_days}), "
            "as monthly totals do. R needs daily or weekly counts. If the dates are misread, "
            f"give {flag('date_order')}."
        )
    # Holidays move a few weekly reports by a day or two.
    if on_one_weekday or (gaps.min() >= 4 and np.mean(gaps % 7 == 0) >= 0.5):
        return True
    if says_weeks:
        raise InputError(f"The dates are not a week apart, so leave out {flag('week_date')}.")
    if words.WEEK(layout.count_heading) or words.DERIVED(layout.count_heading):
        notes.append(f"Check that {quote(layout.count_heading)} holds each day's own count.")
    _note_weekly_stretch(reported, layout, notes)
    return False


def _note_weekly_stretch(reported: Ints, layout: Layout, notes: list[str]) -> None:
    week_later = np.diff(reported) == 7
    in_stretch = week_later[2:] & week_later[1:-1] & week_later[:-2]
    if in_stretch.any():
        first, last = reported[1:-2][in_stretch][0], reported[3:][in_stretch][-1]
        span = " to ".join(day_name(day, dated=layout.dated) for day in (first, last))
        notes.append(f"Reports come weekly from {span}: each may hold the total of its week.")


def _week_ends(
    days: Ints,
    reported: Ints,
    layout: Layout,
    week_date: str | None,
    cumulative: bool,
    notes: list[str],
) -> Ints:
    """Move the date of each weekly total to the last day of its week."""
    if layout.numbered_weeks:
        return days
    weekday = int(np.bincount(reported % 7).argmax())
    moves = (weekday - days + 3) % 7 - 3
    if moves.any():
        moved = day_ranges(np.unique(days[moves != 0]), dated=layout.dated)
        if len(distinct(days + moves)) < len(distinct(days)):
            raise InputError(f"Two weekly totals fall in one week. Check these dates: {moved}.")
        notes.append(f"Moved to the nearest {_WEEKDAYS[weekday]}, like the other reports: {moved}.")
    if week_date is None:
        heading = layout.date_heading
        by_monday = (
            weekday == _MONDAY and (words.WEEK(heading) or layout.line_list) and not cumulative
        )
        starts = (words.START(heading) or by_monday) and not words.END(heading)
        week_date = "first" if starts else "last"
    notes.append(
        f"Each date is taken as the {week_date} day of its week. To change that, give "
        f"{flag('week_date')}."
    )
    return days + moves + (6 if week_date == "first" else 0)
