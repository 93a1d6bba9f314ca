"""Telling which columns hold counts, and whether they are measures, regions or absent."""

import re

import numpy as np

from proxmcmc_rt.data.cells import words
from proxmcmc_rt.data.cells.numbers import is_number
from proxmcmc_rt.data.cells.spellings import is_date
from proxmcmc_rt.data.cells.words import is_measure
from proxmcmc_rt.data.formats.header import is_unnamed
from proxmcmc_rt.data.formats.table import Table
from proxmcmc_rt.data.layouts.timeline import Timeline, calendar_columns
from proxmcmc_rt.data.phrases import flag
from proxmcmc_rt.errors import InputError


def numeric_columns(timeline: Timeline) -> list[int]:
    """List the columns that could be counts: numbers that are not codes, ages or parts of dates."""
    table = timeline.table
    taken = {*timeline.columns, *calendar_columns(table).values()}
    numeric = [p for p in range(len(table.headings)) if p not in taken and _is_numeric(table, p)]
    plain = [position for position in numeric if not _is_label(table, position)]
    # Among other places, Long Island is not a longitude and ID is Idaho.
    one_row_a_day = len(np.unique(timeline.days)) == len(timeline.days)
    if one_row_a_day and are_regions(table, plain):
        return [p for p in numeric if p in plain or _varies_like_counts(table, p)]
    return plain


def _is_numeric(table: Table, position: int) -> bool:
    column, heading = table.column(position), table.headings[position]
    if not column.sample:
        return not is_unnamed(table, position) and not words.REMARK(heading)
    if _numbers_rows(table, position) or column.share(is_date) >= 0.5:
        return False
    # Cells such as "12 cases" keep their column in the running, to be refused by name later.
    if words.CASES(heading) and not words.NOT_A_COUNT(heading):
        return column.share(re.compile(r"\W*\d").match) >= 0.3
    return column.share(is_number) >= 0.5


def _is_label(table: Table, position: int) -> bool:
    heading = table.headings[position]
    if words.NOT_A_COUNT(heading):
        return True
    kinds = (words.REGION.is_all_of, words.PERSON, words.STRATUM)
    return not is_measure(heading) and (
        any(kind(heading) for kind in kinds)
        or table.column(position).share(re.compile(r"0\d+$").match) > 0.05
    )


def _varies_like_counts(table: Table, position: int) -> bool:
    column = table.column(position)
    return len(column.texts) > 1 and not words.fold(table.headings[position]).startswith("pop")


def _numbers_rows(table: Table, position: int) -> bool:
    """Tell whether a column is the row number that pandas, R or a register adds."""
    heading, texts = table.headings[position], table.column(position).texts
    first_unnamed = position == 0 and (is_unnamed(table, 0) or re.match("Unnamed|X$", heading))
    numbering = re.search(r"(?i)^(case|no\.?|#|row)$|case.?(no|num)", heading)
    distinct = len(texts) == len(table.cells) > 1 and all(map(str.isdecimal, texts))
    if not distinct or len(table.headings) < 3 - bool(numbering):
        return False
    return bool(first_unnamed or (numbering and (np.diff(np.array(texts, dtype=float)) > 0).all()))


def are_regions(table: Table, numeric: list[int]) -> bool:
    """Tell whether several numeric columns are places, rather than measures of one place."""
    measures = sum(is_measure(table.headings[position]) for position in numeric)
    return len(numeric) > 1 and measures <= len(numeric) / 8


def is_line_list(timeline: Timeline, numeric: list[int]) -> bool:
    """Tell whether rows are cases: nothing is counted, and rows are people or repeat each other."""
    table = timeline.table
    if not timeline.dated or any(
        is_measure(table.headings[p]) for p in numeric if table.column(p).sample
    ):
        return False
    repeats = len(np.unique(timeline.days)) < len(timeline.days)
    identified = any(
        words.IDENTIFIER(heading) and len(table.column(position).texts) > 0.9 * len(table.cells)
        for position, heading in enumerate(table.headings)
    )
    if any(table.column(position).sample for position in numeric):
        personal = sum(map(words.PERSON, table.headings)) >= 2
        return identified and repeats and personal and not _is_balanced(timeline)
    return identified or (repeats and not _is_balanced(timeline))


def _is_balanced(timeline: Timeline) -> bool:
    """Tell whether nearly all days have the same number of rows, as in a table of strata."""
    rows_a_day = np.unique(timeline.days, return_counts=True)[1]
    return len(rows_a_day) > 3 and np.bincount(rows_a_day)[2:].max(initial=0) > 0.8 * len(
        rows_a_day
    )


def choose_count_column(table: Table, numeric: list[int], notes: list[str]) -> int:
    """Choose the one column of new cases, or else of cases; refuse if there are rivals."""
    numeric = [position for position in numeric if table.column(position).sample] or numeric
    if not numeric:
        raise InputError(
            f"Found no column of counts among {table.named(list(range(len(table.headings))))}. "
            f"Name it with {flag('count_column')}, or give {flag('line_list')} if each row is "
            "one case."
        )
    candidates = numeric if len(numeric) == 1 else _likely_cases(table, numeric)
    if len(candidates) != 1:
        raise InputError(
            f"Several columns could hold the counts: {table.named(candidates or numeric)}. "
            f"Choose one with {flag('count_column')}."
        )
    others = [position for position in numeric if position != candidates[0]]
    if others:
        notes.append(f"Not read: {table.named(others)}. To read one, give {flag('count_column')}.")
    return candidates[0]


def _likely_cases(table: Table, numeric: list[int]) -> list[int]:
    plain = {
        position: heading
        for position in numeric
        if not words.DERIVED(heading := table.headings[position])
        and not words.OTHER_MEASURE(heading)
    }
    generic = (words.NUMBER, words.NEW, words.CUMULATIVE)
    cases = [
        position
        for position, heading in plain.items()
        if words.CASES(heading) or any(kind.is_all_of(heading) for kind in generic)
    ]
    # Beside a count, "incidence" is a rate.
    cases = [p for p in cases if words.fold(plain[p]) not in ("incidence", "incidencia")] or cases
    cases = cases or [position for position in plain if words.NUMBER(plain[position])]
    for prefer in (
        lambda heading: not words.CUMULATIVE(heading),
        words.NEW,
        lambda heading: not words.WEEK(heading),
    ):
        cases = [position for position in cases if prefer(plain[position])] or cases
    return cases
