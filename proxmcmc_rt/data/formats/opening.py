"""A source to a table. The format is told from the content, never from the extension."""

from dataclasses import replace
from typing import NamedTuple

from proxmcmc_rt.data.formats.decoding import decode
from proxmcmc_rt.data.formats.delimited import DELIMITER_NAMES, split_text
from proxmcmc_rt.data.formats.header import with_headings
from proxmcmc_rt.data.formats.matlab import read_matlab
from proxmcmc_rt.data.formats.source import Source, load
from proxmcmc_rt.data.formats.table import Table
from proxmcmc_rt.data.formats.typed import read_parquet, read_workbook
from proxmcmc_rt.data.options import Options
from proxmcmc_rt.errors import InputError

_WORKBOOK_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Opened(NamedTuple):
    """A table, a phrase for where it came from, and any facts stored beside it."""

    table: Table
    origin: str
    facts: dict[str, list[float]]


def open_table(source: Source, options: Options, notes: list[str]) -> Opened:
    """Load a source and find its table."""
    name, content = load(source, notes)
    facts: dict[str, list[float]] = {}
    if content.startswith(_WORKBOOK_MAGIC):
        grid = read_workbook(content, options.sheet, name, notes)
        table, kind = with_headings(grid, name, notes), "a workbook"
    elif options.sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave out the sheet.")
    elif content.startswith(b"PAR1"):
        table, kind = read_parquet(content, name), "Parquet"
    elif content.startswith((b"MATLAB 5", b"MATLAB 7")):
        table, facts = read_matlab(content, options.count_column, name, notes)
        kind = "a MATLAB file"
    else:
        grid = split_text(decode(content, options.encoding, name, notes), name)
        table, kind = with_headings(grid, name, notes), DELIMITER_NAMES[grid.delimiter]
    file_name = name.replace("\\", "/").rpartition("/")[2]
    return Opened(replace(table, title=f"{file_name} {table.title}"), f"{name} ({kind})", facts)
