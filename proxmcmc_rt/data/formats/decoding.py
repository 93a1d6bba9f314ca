"""Bytes to text."""

import codecs
import re

from proxmcmc_rt.data.phrases import flag, plural
from proxmcmc_rt.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    "cp1252 cp1250 cp932 cp1251 gb18030 cp949 cp950 euc_jp cp1253 cp1254 cp1255 cp1256 cp1257 "
    "cp874 cp850 mac_roman"
)
# What Western text never holds: a symbol inside a word, or three accented letters in a row.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{3}|[A-Za-z][‚ƒ„†‡ˆ‰¡-©«-¯±-³µ-¹¼-¿×÷Ÿ][A-Za-z]|[\ufffd£¥³¹]"
)
_KANA_OR_COMMON_KANJI = re.compile("[ぁ-ヶ日月年数者県都府性計国]")


def decode(content: bytes, encoding: str | None, name: str, notes: list[str]) -> str:
    """Decode with the given encoding, the marked one, UTF-8 or a guessed code page."""
    encoding = encoding or _wide_encoding(content)
    try:
        text = content.decode(encoding) if encoding else _decode_unmarked(content, notes)
    except LookupError as error:
        raise InputError(f"There is no encoding {encoding!r}. Try utf-8 or cp1252.") from error
    except UnicodeError as error:
        raise InputError(
            f"{name} is cut short or is not {encoding} text ({error}). Save it again, or give "
            f"its encoding with {flag('encoding')}."
        ) from error
    if len(re.findall("[\x00-\x08\x0e-\x19]", text[:2000])) > min(len(text), 2000) / 50:
        raise InputError(f"{name} is not text. Save the counts as CSV, xlsx or Parquet.")
    for invisible in "\ufeff\u200b\u200e\u200f\x1a":
        text = text.replace(invisible, "")
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 4, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_unmarked(content: bytes, notes: list[str]) -> str:
    text = content.decode("utf-8", "replace")
    damaged = text.count("\ufffd") - content.count("\ufffd".encode())
    if not damaged:
        return text
    if len(re.findall("[^\x00-\x7f]", text)) > 5 * damaged:
        notes.append(f"Replaced {plural(damaged, 'byte')} that UTF-8 does not allow.")
        return text
    encoding = _guess_code_page(content.removeprefix(codecs.BOM_UTF8))
    notes.append(f"Read the text as {encoding}. If names look wrong, give {flag('encoding')}.")
    return content.removeprefix(codecs.BOM_UTF8).decode(encoding, "replace")


def _guess_code_page(content: bytes) -> str:
    """Judge from the cells beyond ASCII, which a table's digits would otherwise drown."""
    phrases = dict.fromkeys(re.findall(rb"[A-Za-z@\[-`{-\xff ]+", content[:20_000_000]))
    sample = b" ".join([phrase for phrase in phrases if not phrase.isascii()][:500])
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    japanese = sample.decode("cp932", "replace")
    if "\ufffd" not in japanese and _KANA_OR_COMMON_KANJI.search(japanese):
        return "cp932"

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES.split()).best()
    return best.encoding if best else "cp1252"
