"""Users' text made safe for a spreadsheet's cell and for a file's name."""

import hashlib
import re
import unicodedata

_FORMULA_STARTS = ("=", "+", "-", "@")
_LONGEST_STEM = 60
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def safe_cell(text: str) -> str:
    """Return text that a spreadsheet shows rather than runs, by putting ' before a formula.

    Apply it to text cells and headings, not to numbers. Quoting is left to the CSV writer.
    """
    visible = unicodedata.normalize("NFKC", text).lstrip()
    if visible.startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n")):
        return "'" + text
    return text


def safe_file_name(name: str) -> str:
    """Return a short ASCII name for a region's file or folder, valid on every system.

    One word in title case, such as "France", "01" or "2A", is kept. Any other name gets a
    digest of its exact spelling after "--", so two regions never share a file, even where the
    file system ignores case. The result depends on `name` alone, so it is the same in every run.
    """
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^A-Za-z0-9]+", "_", plain)[:_LONGEST_STEM].strip("_")
    # Only one spelling of each name can equal its title case, so the kept ones never collide.
    if stem and name == stem.title() and not _WINDOWS_DEVICES.fullmatch(stem):
        return name
    digest = hashlib.sha256(name.encode("utf-8", "surrogatepass")).hexdigest()[:12]
    return f"{stem or 'region'}--{digest}"
