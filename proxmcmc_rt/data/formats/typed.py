"""Workbooks and Parquet files, whose typed cells become text that reads back exactly."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from proxmcmc_rt.data import limits
from proxmcmc_rt.data.cells import words
from proxmcmc_rt.data.cells.spellings import is_date
from proxmcmc_rt.data.formats.header import distinct_headings
from proxmcmc_rt.data.formats.table import Table
from proxmcmc_rt.data.phrases import flag, quote, quoted
from proxmcmc_rt.errors import InputError, ProxmcmcError, import_extra


@contextmanager
def refusing_damage(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a message."""
    try:
        yield
    except ProxmcmcError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} cannot be read as {kind} ({error}). It may be damaged or protected by a "
            "password: save it again, or as CSV."
        ) from error


def _cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, float | Decimal):
        text = repr(float(value)).removesuffix(".0")
        # A fourth decimal keeps 1.234 from looking like a thousand.
        return text + "0" if re.search(r"\.\d{3}$", text) else text
    return str(value)


def read_workbook(content: bytes, sheet: str | int | None, name: str, notes: list[str]) -> Table:
    """Give the grid of the chosen sheet, or of the first visible one that has dates."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with refusing_damage(name, "a workbook"):
        _check_extent(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        choices = (shown or names) if sheet is None else [_find_sheet(sheet, names)]
        chosen, grid = choices[0], None
        for choice in choices:
            candidate = _sheet_grid(book.get_sheet_by_name(choice))
            promising = _has_dates(candidate)
            if promising or grid is None or not grid.cells.size:
                chosen, grid = choice, candidate
            if promising:
                break
    assert grid is not None
    others = [other for other in names if other != chosen]
    hint = f" Choose another with {flag('sheet')}: {quoted(others)}." if others else ""
    notes.append(f"Sheet: {quote(chosen)}.{hint}")
    return grid


def _check_extent(content: bytes, name: str) -> None:
    """Refuse a stray cell far out in a sheet, for which the whole rectangle would be allocated."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                cells = re.finditer(rb'c r="([A-Z]+)(\d+)"[^>/]*>', archive.read(member))
                last, letters = 0, set()
                for cell in cells:
                    letters.add(cell[1])
                    last = max(last, int(cell[2]))
                limits.check_cells(last, max(map(_column_number, letters), default=0), name)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _find_sheet(sheet: str | int, names: list[str]) -> str:
    found = [] if isinstance(sheet, int) else words.matches(str(sheet), names)
    if found:
        return names[found[0]]
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise InputError(
        f"There is no sheet {sheet!r}. Give a number from 1, or one of {quoted(names, 30)}."
    )


def _sheet_grid(sheet: Any) -> Table:
    rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
    cells = np.array([list(map(_cell_text, row)) for row in rows] or np.empty((0, 0)), dtype=object)
    # A label merged down several rows belongs to each of them; a merged count does not.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        if top < len(rows) and left < len(rows[top]) and isinstance(rows[top][left], str | date):
            cells[top : bottom + 1, left] = cells[top, left]
    filled = cells != ""
    return Table.of_grid(cells[:, filled.any(axis=0)]).take(filled.any(axis=1))


def _has_dates(grid: Table) -> bool:
    top = grid.cells[:80, :40].ravel().tolist()
    if sum(map(is_date, top)) >= 5:
        return True
    named = any(words.DATE.is_all_of(cell) or words.WEEK.is_all_of(cell) for cell in top)
    return named and sum(map(str.isdecimal, top)) >= 5


def read_parquet(content: bytes, name: str) -> Table:
    """Give the table in a Parquet file."""
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading Parquet")
    with refusing_damage(name, "Parquet"):
        file = parquet.ParquetFile(io.BytesIO(content))
        facts = file.metadata
        limits.check_cells(facts.num_rows, facts.num_columns, name)
        size = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
        limits.check_bytes(size, name, unpacked=True)
        arrow = file.read()
        headings = [re.sub("^__index_level_.*", "", text) for text in arrow.column_names]
        return typed_table(headings, (column.to_pylist() for column in arrow.columns), name)


def typed_table(headings: list[str], columns: Iterable[list[Any]], name: str) -> Table:
    """Make a table of named columns of values."""
    cells = np.array([list(map(_cell_text, column)) for column in columns], dtype=object).T
    if not cells.size:
        raise InputError(f"{name} has no rows. Give a file of counts.")
    grid = Table.of_grid(cells)
    return replace(grid, headings=distinct_headings(headings), heading_length=len(headings))
