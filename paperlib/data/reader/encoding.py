"""Text in any encoding as UTF-8 with plain line ends."""

import codecs
import re

from paperlib.data.reader.remarks import Remarks
from paperlib.data.reader.vocabulary import NON_ASCII_WORDS
from paperlib.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ("cp1252", "cp1250", "cp1254", "mac_roman", "cp850")
_CODE_PAGES = (*_LATIN, "cp1251", "gb18030", "cp932", "cp949", "big5")
_BLOCK = 1 << 22


def as_utf8(name: str, content: bytes, encoding: str | None, remarks: Remarks) -> bytes:
    """`content` recoded. A code page has to be guessed, and the guess is noted."""
    if encoding is None:
        encoding = _marked_encoding(content)
        if encoding is None and re.search(rb"[\x00-\x08\x0e-\x19]", content[:4096].rstrip(b"\0")):
            raise InputError(
                f"{name} is not text, a workbook, or a Parquet, Feather, Stata or R file. "
                "Export it as CSV."
            )
    if encoding is None and not _is_utf8(content):
        encoding = _guess_code_page(content)
        remarks.note(name, f"the text is read as {encoding}; if names look wrong, give --encoding.")
    if encoding is not None:
        try:
            content = content.decode(encoding).encode()
        except LookupError:
            raise InputError(f"--encoding {encoding} is unknown. One is cp1252.") from None
        except UnicodeError:
            raise InputError(f"{name} is not text in {encoding}. Give its --encoding.") from None
    content = content.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each digit.
    even, odd = content[0:4096:2], content[1:4096:2]
    if odd.count(0) > 0.6 * len(odd) and not even.count(0) > 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.6 * len(even) and not odd.count(0) > 0.1 * len(odd):
        return "utf-16-be"
    return None


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), _BLOCK):
            decoder.decode(content[start : start + _BLOCK], final=start + _BLOCK >= len(content))
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(content: bytes) -> str:
    """The code page that spells known headings, else the Western one, else the likeliest."""
    first = next(
        start
        for start in range(0, len(content), 4096)
        if not content[start : start + 4096].isascii()
    )
    lines = re.split(rb"[\r\n]", content[first : first + 65_536])
    telling = b"\n".join([line for line in lines[: max(len(lines) - 1, 1)] if not line.isascii()])
    hits = {}
    for page in _CODE_PAGES:
        try:
            text = telling.decode(page).lower()
        except UnicodeDecodeError:
            continue
        hits[page] = sum(word in text for word in NON_ASCII_WORDS)
    best = max(hits, key=hits.__getitem__)
    if hits[best]:
        return best
    # Statistical detection is unreliable on a few accents among digits, but good on other scripts.
    if "cp1252" in hits and not re.search(rb"[\x80-\xff]{3}", telling):
        return "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(telling, cp_isolation=list(hits)).best()
    return best if match is None else match.encoding
