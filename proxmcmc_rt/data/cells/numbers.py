"""Cells to numbers, with the decimal mark decided from the whole column."""

import re
import unicodedata
from math import isnan
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from proxmcmc_rt.arrays import Bools, Floats, Ints
from proxmcmc_rt.data.phrases import flag, quote
from proxmcmc_rt.errors import InputError

_MISSING = re.compile(
    r"|[-–—.:?*x…]+|n\.?/?[adc]\.?|nan|nat|null|none|missing|unknown|suppressed|not available"
    r"|no data|k\.a\.|<na>|#n/a|#[a-z/0]+[!?]|(?:<=?|≤) ?\d+",
    re.IGNORECASE,
)
_NUMBER_SHAPE = re.compile(r"[^\w/]*\d(?:[\deE]|[^\w/])*")
_LARGEST = 1e15


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    # The second form groups digits as in India: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+,\d{{3}}"
    return re.compile(
        rf"[-+]?(?=[{decimal}]?\d)(?:\d*|{grouped})(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


class Numbers(NamedTuple):
    """The value of each cell, and which of the NaNs are neither numbers nor marks of absence."""

    values: Floats
    unreadable: Bools


def is_missing(text: str) -> bool:
    """Tell whether a stripped cell is empty, or says that its value is unknown or withheld."""
    return _MISSING.fullmatch(text) is not None


def is_number(text: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    if text.isdecimal():
        return True
    return _NUMBER_SHAPE.fullmatch(text) is not None and not all(map(isnan, _readings(text)))


def _readings(text: str) -> tuple[float, float]:
    """Give the value with a decimal point and with a decimal comma: NaN where it has none."""
    text = unicodedata.normalize("NFKC", text).strip().lstrip("'").rstrip("*†")
    text = re.sub(r"^\((.+)\)$|^(.+)-$|^[−–](.+)$", r"-\1\2\3", text)
    point, comma = (
        float(text.translate(_TO_PYTHON[mark])) if grammar.fullmatch(text) else np.nan
        for mark, grammar in _GRAMMARS.items()
    )
    return point, comma


def parse_numbers(
    cells: NDArray[np.object_], series: Ints, decimal: str | None, delimiter: str, notes: list[str]
) -> Numbers:
    """Read cells that are in time order within each of the series that `series` numbers."""
    if (whole := _whole_numbers(cells)) is not None:
        return Numbers(whole, np.zeros(len(whole), bool))
    codes, texts = pd.factorize(cells)
    plain = np.fromiter(map(str.isdecimal, texts), bool, len(texts))
    point, comma = np.empty((2, len(texts)))
    point[plain] = comma[plain] = texts[plain].astype(float)
    absent = np.zeros(len(texts), bool)
    for position in np.flatnonzero(~plain):
        point[position], comma[position] = _readings(texts[position])
        absent[position] = is_missing(texts[position].strip())

    if decimal is not None:
        values = point if decimal == "." else comma
    else:
        values = np.where(np.isnan(point), comma, point)
        doubtful = np.abs(point - comma) > 0
        if doubtful.any():
            example = texts[doubtful][0]
            mark = _proven_mark(point, comma, example) or _likely_mark(
                np.fmin(np.abs(point), np.abs(comma))[codes],
                doubtful[codes],
                series,
                example,
                delimiter,
            )
            values[doubtful] = (point if mark == "." else comma)[doubtful]
            notes.append(
                f"Read {quote(example)} as {values[doubtful][0]:.10g}, and the others like it. "
                f"If that is wrong, give {flag('decimal')}."
            )
        fractional = (values != np.round(values)) & np.isfinite(values)
        if fractional.any() and _step_to_neighbours(values[codes], fractional[codes], series) > 200:
            raise _ambiguous(texts[fractional][0])
    values = np.where(np.abs(values) < _LARGEST, values, np.nan)
    return Numbers(values[codes], (np.isnan(values) & ~absent)[codes])


def _whole_numbers(cells: NDArray[np.object_]) -> Floats | None:
    """Read the cells in one pass if they are nothing but digits, as most large files are."""
    joined = " ".join(cells.tolist()).encode(errors="replace")
    if joined.translate(None, b"0123456789") != b" " * (len(cells) - 1) or not joined.strip():
        return None
    values = np.fromstring(joined, dtype=np.int64, sep=" ")
    return values.astype(float) if len(values) == len(cells) and values.max() < _LARGEST else None


def _proven_mark(point: Floats, comma: Floats, example: str) -> str | None:
    """Find the mark that cells such as 1,234,567 or 12.5 prove."""
    needs_point = (np.isnan(comma) & ~np.isnan(point)).any()
    needs_comma = (np.isnan(point) & ~np.isnan(comma)).any()
    if needs_point and needs_comma:
        raise _ambiguous(example)
    return "." if needs_point else "," if needs_comma else None


def _likely_mark(small: Floats, doubtful: Bools, series: Ints, example: str, delimiter: str) -> str:
    """Decide 1.234 or 1,234 from the days beside it, or else from the file's own convention."""
    written = "." if "." in example else ","
    other = "," if written == "." else "."
    conventional = "," if delimiter == ";" else "."
    step = _step_to_neighbours(small, doubtful, series)
    if np.isnan(step):
        if written != conventional:
            return other
    elif step > 3:
        return other
    elif written == conventional:
        return written
    raise _ambiguous(example)


def _step_to_neighbours(values: Floats, marked: Bools, series: Ints) -> float:
    """Give the typical ratio of an unmarked value to a marked one beside it; NaN if none is."""
    pairs = (marked[1:] != marked[:-1]) & (series[1:] == series[:-1])
    pairs &= (values[1:] >= 1) & (values[:-1] >= 1)
    ratios = values[1:][pairs] / values[:-1][pairs]
    ratios = np.where(marked[1:][pairs], 1 / ratios, ratios)
    return float(np.median(ratios)) if pairs.any() else np.nan


def _ambiguous(example: str) -> InputError:
    return InputError(
        f"In the count {quote(example)}, the mark may start decimals or separate thousands. "
        f"Give the file's decimal mark, '.' or ',', with {flag('decimal')}."
    )
