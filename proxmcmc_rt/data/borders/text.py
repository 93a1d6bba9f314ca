"""The text of a file of borders or shapes."""

import os

from proxmcmc_rt.data.formats.decoding import decode
from proxmcmc_rt.data.formats.source import load


def read_text(source: str | os.PathLike[str]) -> tuple[str, str]:
    """The text, unpacked and decoded like a file of counts, and a name for it in messages."""
    name, content = load(source, [])
    return decode(content, None, name, []), name
