"""Whatever users pass as counts, turned into floats with one row a day."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from proxmcmc_rt.errors import InputError

LARGEST_COUNT = 1e12
MOST_DAYS = 36_600


def daily_series(values: Any, name: str) -> pd.Series:
    """A float copy, on consecutive dates (NaN on those absent) or else on positions from 0."""
    series = _as_series(values, name)
    if series.empty:
        raise InputError(f"The {name} are empty. Give one number per day.")
    dates = _dates(series.index, name)
    index = pd.RangeIndex(len(series)) if dates is None else dates
    daily = pd.Series(_numbers(series, index, name), index=index)
    if dates is None:
        _check_length(len(daily), name, "")
        return daily
    if dates.has_duplicates:
        raise InputError(
            f"The {name} have several rows for {label(dates[dates.duplicated()][0])}. "
            "Choose one region, or sum the rows of each date."
        )
    first, last = dates.min(), dates.max()
    days = last.toordinal() - first.toordinal() + 1
    _check_length(days, name, f", from {label(first)} to {label(last)}")
    return daily.reindex(pd.date_range(first, last))


def label(day: Any) -> str:
    """A date or a position, as messages write it."""
    return f"{day:%Y-%m-%d}" if isinstance(day, pd.Timestamp) else f"day {day}"


def _as_series(values: Any, name: str) -> pd.Series:
    if isinstance(values, pd.DataFrame):
        if values.shape[1] != 1:
            columns = ", ".join(repr(column) for column in values.columns[:5])
            raise InputError(
                f"The {name} must be one series, but this table has {values.shape[1]} columns "
                f"({columns}{', ...' if values.shape[1] > 5 else ''}). Choose one region."
            )
        return values.iloc[:, 0]
    if isinstance(values, pd.Series):
        return values
    if isinstance(values, str | bytes | set) or not isinstance(values, Iterable):
        raise InputError(
            f"The {name} must be a pandas Series, a list or an array of numbers; got "
            f"{type(values).__name__}. To read a file, call read_counts first."
        )
    if getattr(values, "ndim", 1) != 1:
        raise InputError(f"The {name} must have one dimension; got shape {np.shape(values)}.")  # type: ignore[arg-type]
    if hasattr(values, "to_series"):
        return values.to_series()
    return pd.Series(values if isinstance(values, np.ndarray | Mapping) else list(values))


def _dates(index: pd.Index, name: str) -> pd.DatetimeIndex | None:
    """The index as calendar days, or None if it holds no dates. A period ends on its date."""
    if isinstance(index, pd.MultiIndex):
        raise InputError(f"The {name} have an index of several levels. Index them by date alone.")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    elif not isinstance(index, pd.DatetimeIndex):
        if not isinstance(index[0], str | datetime.date):
            return None
        try:
            index = pd.to_datetime(index, format="ISO8601")
        except (ValueError, TypeError):
            raise InputError(
                f"The index of the {name} (first label {index[0]!r}) does not hold dates written "
                "as YYYY-MM-DD. Convert it with pandas.to_datetime, or pass the values alone."
            ) from None
    if index.hasnans:
        row = int(np.argmax(index.isna()))
        raise InputError(f"Row {row} of the {name} has no date. Drop it, or give it one.")
    if index.min().year < 1678 or index.max().year > 2261:
        raise InputError(
            f"The dates of the {name} must lie in the years 1678 to 2261; they run from "
            f"{index.min().year} to {index.max().year}. Correct them, or pass the values alone."
        )
    return index.tz_localize(None).normalize().as_unit("ns")


def _numbers(series: pd.Series, index: pd.Index, name: str) -> np.ndarray:
    if series.dtype.kind in "bcmM":
        raise InputError(f"The {name} must be numbers; got values of type {series.dtype}.")
    if series.dtype.kind in "iuf":
        numbers = series.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        numbers = np.array([_number(*cell, name) for cell in zip(series, index, strict=True)])
    beyond = np.flatnonzero(np.abs(numbers) > LARGEST_COUNT)
    if len(beyond):
        raise InputError(
            f"The {name} hold {numbers[beyond[0]]:g} on {label(index[beyond[0]])}. They must be "
            f"finite and at most {LARGEST_COUNT:g}; use NaN for a missing day."
        )
    return numbers


def _number(value: Any, day: Any, name: str) -> float:
    if value is None or value is pd.NA:
        return np.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"The {name} must be numbers, but {label(day)} holds {value!r:.40}. "
            "Correct it, or use NaN for a missing day."
        ) from None


def _check_length(days: int, name: str, span: str) -> None:
    if days > MOST_DAYS:
        raise InputError(
            f"The {name} span {days:,} days{span}; the limit is {MOST_DAYS:,}. "
            "Look for a mistyped date, or pass a part of the series."
        )
