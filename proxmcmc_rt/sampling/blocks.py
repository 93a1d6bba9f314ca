"""Reading (chain, draw, ...) arrays piece by piece, so that stored runs need little memory."""

import mmap
from collections.abc import Iterator
from typing import Any

import numpy as np

from proxmcmc_rt.arrays import Floats

PIECE_BYTES = 4 * 2**20
BLOCK_BYTES = 32 * 2**20


def mapping_of(draws: Floats) -> mmap.mmap | None:
    """The file mapping that holds the array, or None if it is in memory."""
    owner: Any = draws
    while isinstance(owner, np.ndarray):
        owner = owner.base
    return owner if isinstance(owner, mmap.mmap) else None


def pieces(draws: Floats) -> Iterator[tuple[int, slice]]:
    """The indices (chain, draws) of consecutive pieces of a few megabytes.

    Mapped pages count as the process's memory once they are read. They go back to the system after
    each piece, which loses nothing because the file holds them.
    """
    chains, length = draws.shape[:2]
    step = max(1, PIECE_BYTES // max(1, draws[:1, :1].nbytes))
    mapping = mapping_of(draws)
    for chain in range(chains):
        for first in range(0, length, step):
            yield chain, slice(first, min(first + step, length))
            if mapping is not None and hasattr(mmap, "MADV_DONTNEED"):
                mapping.madvise(mmap.MADV_DONTNEED)


def by_day(draws: Floats) -> Iterator[Floats]:
    """Each day's (chain, draw) values, contiguous, in a buffer that later days overwrite."""
    chains, length, days = draws.shape
    width = min(days, max(1, BLOCK_BYTES // max(1, 8 * chains * length)))
    buffer = np.empty((width, chains, length))
    for first in range(0, days, width):
        block = buffer[: days - first]
        for chain, rows in pieces(draws):
            block[:, chain, rows] = draws[chain, rows, first : first + width].T
        yield from block


def spread(draws: Floats, count: int) -> Floats:
    """At most `count` draws, evenly spaced through each chain, with the chains joined."""
    chains, length = draws.shape[:2]
    stride = -(-length // max(1, count // chains))
    return np.concatenate(
        [
            np.array(draws[chain, rows][-rows.start % stride :: stride])
            for chain, rows in pieces(draws)
        ]
    )
