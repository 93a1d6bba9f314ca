"""From what users pass to a checked window. pandas ends here."""

import datetime
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from proxmcmc_rt.api.series import daily_series, label
from proxmcmc_rt.arrays import Floats
from proxmcmc_rt.errors import InputError
from proxmcmc_rt.model.checks import whole_number
from proxmcmc_rt.model.serial_interval import SerialInterval
from proxmcmc_rt.model.window import Window

FEWEST_DAYS = 3  # one second difference
SHORT_WINDOW = 14


def to_window(
    counts: Any,
    *,
    days: int | None = None,
    start: Any = None,
    end: Any = None,
    serial_interval: Any = None,
    infectiousness: Any = None,
    imported: Any = None,
    allow_empty: bool = False,
) -> Window:
    """Check the input and choose the days to estimate; earlier days are their history.

    `start` and `end` are dates, or positions if the counts have none, and both are included.
    `infectiousness` and `imported` are matched by date if they have dates. Otherwise they have one
    value per row of the counts, or per day of the window. `allow_empty` lets through a window
    without a case, for a region that borrows from its neighbours.
    """
    facts = getattr(counts, "attrs", None) or {}
    series = daily_series(counts, "counts")
    weekly = facts.get("cadence") == "weekly" or _weeks_apart(series)
    if weekly:
        series = _with_whole_first_week(_only_totals(series))
    first, stop, warnings = _choose_days(series.index, days, start, end)
    reported = series.iloc[first:stop]
    if not allow_empty:
        _require_cases(reported)

    if serial_interval is None and infectiousness is None and imported is None:
        stored = facts.get("infectiousness", ())
        infectiousness = stored if len(stored) == len(series) else None
    if infectiousness is not None and imported is not None:
        raise InputError(
            "Imported cases only feed infectiousness, which was given too. Pass one of the two."
        )
    interval = to_serial_interval(
        facts.get("serial_interval") if serial_interval is None else serial_interval
    )
    return Window(
        series=series.to_numpy(copy=True)[:stop],
        series_dates=series.index.to_numpy(copy=True)[:stop],
        history=first,
        serial_interval=interval,
        given_infectiousness=_given_infectiousness(infectiousness, series.index, first, stop),
        imported=_imported(imported, series.index, first, stop),
        weekly=weekly,
        cumulative=bool(facts.get("cumulative", False)),
        warnings=(*warnings, *_doubts(reported, weekly)),
    )


def to_serial_interval(given: Any) -> SerialInterval:
    """The COVID-19 interval for None, and weights from lag 1 for a plain array."""
    if given is None:
        return SerialInterval()
    return given if isinstance(given, SerialInterval) else SerialInterval(weights=given)


def _only_totals(series: pd.Series) -> pd.Series:
    """Counts marked as weekly, with NaN put back if zeros were filled in between the totals."""
    if (np.diff(np.flatnonzero(series.notna())) >= 7).all():
        return series
    totals = np.flatnonzero(series.fillna(0))
    if len(totals) and not (np.diff(totals) % 7).any():
        return series.where((np.arange(len(series)) - totals[0]) % 7 == 0)
    raise InputError(
        "The counts are marked as weekly totals, but their values are not a week apart. Pass them "
        "as read_counts gave them or, if you made them daily, delete attrs['cadence']."
    )


def _weeks_apart(series: pd.Series) -> bool:
    steps = np.diff(np.flatnonzero(series.notna()))
    if len(steps) >= 2 and steps.min() >= 28:
        raise InputError(
            f"The counts lie at least {steps.min()} days apart. R needs daily or weekly counts."
        )
    return len(steps) >= 1 and bool(steps.min() >= 7 and not (steps % 7).any())


def _with_whole_first_week(series: pd.Series) -> pd.Series:
    lacking = 6 - int(np.argmax(series.notna()))
    if lacking <= 0 or not isinstance(series.index, pd.DatetimeIndex):
        return series
    return series.reindex(pd.date_range(end=series.index[-1], periods=len(series) + lacking))


def _choose_days(index: pd.Index, days: Any, start: Any, end: Any) -> tuple[int, int, list[str]]:
    """The window's first position and the one after its last, and a warning if it was cut."""
    span = f"The counts run from {label(index[0])} to {label(index[-1])}"
    first = 0 if start is None else _position(index, start, "start")
    stop = len(index) if end is None else _position(index, end, "end") + 1
    if not 0 < stop <= len(index):
        raise InputError(f"{span}, so the window cannot end on {end}. Choose an end among them.")
    if first >= stop:
        limit = f"{span}, so" if end is None else f"With its end on {end},"
        raise InputError(f"{limit} the window cannot start on {start}. Choose an earlier start.")
    if days is not None:
        days = whole_number(days, "days", least=FEWEST_DAYS)
        if start is None:
            first = stop - days
        elif end is None:
            stop = first + days
        elif stop - first != days:
            raise InputError(
                f"{start} to {end} is {stop - first} days, not {days}. "
                "Give at most two of days, start and end."
            )
    asked = stop - first
    first, stop = max(first, 0), min(stop, len(index))
    if stop - first < FEWEST_DAYS:
        raise InputError(
            f"The window is too short: it has {max(stop - first, 0)} of the {FEWEST_DAYS} days "
            f"that are the least, and a few weeks are better. {span}."
        )
    cut = f"{span}, so the window has {stop - first} days and not the {asked} asked for."
    return first, stop, [cut] if stop - first < asked else []


def _position(index: pd.Index, day: Any, name: str) -> int:
    if not isinstance(index, pd.DatetimeIndex):
        if isinstance(day, Integral) or (isinstance(day, str) and day.isdecimal()):
            return int(day)
        raise InputError(
            f"The counts have no dates, so {name} must be a position from 0; got {day!r}."
        )
    if isinstance(day, str | datetime.date | np.datetime64):
        date = pd.to_datetime(day, format="ISO8601", errors="coerce")
        if date is not pd.NaT:
            return int(date.toordinal() - index[0].toordinal())
    raise InputError(f"{name} must be a date written as YYYY-MM-DD; got {day!r}.")


def _require_cases(reported: pd.Series) -> None:
    if not (reported > 0).any():
        state = "missing" if reported.isna().all() else "zero"
        state += ", negative or missing" if state == "zero" and (reported != 0).any() else ""
        raise InputError(
            f"There are no cases from {label(reported.index[0])} to {label(reported.index[-1])}: "
            f"the counts are all {state}. Choose a window with cases."
        )


def _doubts(reported: pd.Series, weekly: bool) -> list[str]:
    """Warnings about counts that can be fitted but may not be what the user meant."""
    known = reported.dropna().to_numpy()
    steps = np.diff(known)
    doubts = []
    if len(reported) < SHORT_WINDOW:
        doubts.append(
            f"The window is short: {len(reported)} days say little about R or about the noise. "
            "A few weeks are better."
        )
    if len(known) >= FEWEST_DAYS and known[0] > 0 and not steps.any():
        doubts.append(f"The counts are constant at {known[0]:g}, which real reports seldom are.")
    elif not weekly and len(known) >= 21 and (steps >= 0).all() and (steps > 0).mean() > 0.5:
        doubts.append(
            "The counts never fall. If they are running totals, pass their daily differences."
        )
    if len(known) and 0 < known.max() < 1:
        doubts.append(
            "Every count is below 1. The noise model needs numbers of cases, not rates or shares."
        )
    return doubts


def _given_infectiousness(values: Any, index: pd.Index, first: int, stop: int) -> Floats | None:
    if values is None:
        return None
    given = _aligned(values, "infectiousness values", index, first, stop)[first:]
    if np.isnan(given).any():
        day = label(index[first + int(np.argmax(np.isnan(given)))])
        raise InputError(f"infectiousness is missing on {day}. Give it on every day of the window.")
    return given


def _imported(values: Any, index: pd.Index, first: int, stop: int) -> Floats:
    if values is None:
        return np.zeros(stop)
    return np.nan_to_num(_aligned(values, "imported cases", index, first, stop))


def _aligned(values: Any, name: str, index: pd.Index, first: int, stop: int) -> Floats:
    """A companion of the counts, on their days up to the window's last. NaN where not given."""
    series = daily_series(values, name)
    if isinstance(series.index, pd.DatetimeIndex) and isinstance(index, pd.DatetimeIndex):
        if series.index.intersection(index).empty:
            raise InputError(f"The {name} share no date with the counts. Check their index.")
        aligned = series.reindex(index[:stop]).to_numpy(copy=True)
    elif len(series) == len(index):
        aligned = series.to_numpy(copy=True)[:stop]
    elif len(series) == stop - first:
        aligned = np.concatenate((np.full(first, np.nan), series.to_numpy()))
    else:
        raise InputError(
            f"There are {len(series)} {name}. Give one for each day of the counts ({len(index)}) "
            f"or of the window ({stop - first}), or a Series with dates."
        )
    if (aligned < 0).any():
        day = int(np.argmax(aligned < 0))
        raise InputError(
            f"The {name} must not be negative; got {aligned[day]:g} on {label(index[day])}."
        )
    return aligned
