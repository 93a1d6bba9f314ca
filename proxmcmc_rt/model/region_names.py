"""Matching the regions' names between the counts and a graph or a map."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

_NUMERIC_CODE = re.compile(r"0*(\d+?)(\.0*)?")
_MOST_LISTED = 40


def match_names(wanted: Iterable[Hashable], names: Sequence[Hashable]) -> dict[Hashable, int]:
    """The position in `names` of each wanted name that is there.

    Spreadsheets turn the code 01001 into 1001 or 1001.0, so such spellings match, as do those
    that differ in case or surrounding space, unless two of `names` would then fit.
    """
    exact = {name: position for position, name in enumerate(names)}
    alike = defaultdict(list)
    for position, name in enumerate(names):
        alike[_spelling(name)].append(position)
    matches = {}
    for name in wanted:
        if name in exact:
            matches[name] = exact[name]
        elif len(candidates := alike[_spelling(name)]) == 1:
            matches[name] = candidates[0]
    return matches


def list_names(names: Iterable[Hashable], most: int = _MOST_LISTED) -> str:
    """Names for a message, cut short if there are very many."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def _spelling(name: Hashable) -> str:
    text = unicodedata.normalize("NFC", str(name)).strip().casefold()
    code = _NUMERIC_CODE.fullmatch(text)
    return code[1] if code else text
