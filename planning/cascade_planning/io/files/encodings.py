"""The encoding of a text file: some form of Unicode, or else a Windows code page."""

import codecs
import re
from contextlib import suppress
from itertools import islice

BYTE_ORDER_MARKS = {
    # That of UTF-32 LE starts with that of UTF-16 LE, and so comes first.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)]
NOT_WESTERN_WORDS = re.compile(r"[^\0-\x7f]{3}|[a-zA-Z][¹³¿¾¥£¼][a-z]")
"""What text of another code page looks like when it is read as cp1252."""


def evident_encoding(data: bytes) -> str:
    """What a byte order mark shows, or the zeros of UTF-16 without one. Blank if there is neither."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:400]
    if len(start) > 3 and 3 * start.count(0) > len(start):
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return ""


def refuse_a_mixture(data: bytes) -> None:
    """Raise `UnicodeDecodeError`, at the first bad byte, if most of the file is good UTF-8.

    Reading it in a code page for the sake of a few pasted rows would turn the sound names into others.
    """
    text = data[:1_000_000].decode(errors="replace")
    undecodable = text.count("\ufffd")
    non_ascii = len(re.findall(r"[^\0-\x7f]", text))
    if non_ascii >= 2 * undecodable:
        data.decode()


def likeliest_code_page(data: bytes) -> str:
    """A guess. A few accents say little, so Western text is taken as such whenever it reads as words."""
    lines = (line for line in data.split(b"\n") if not line.isascii())
    sample = b"\n".join(islice(lines, 500))
    with suppress(UnicodeDecodeError):
        if not NOT_WESTERN_WORDS.search(sample.decode("cp1252")):
            return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=CODE_PAGES).best()
    return best.encoding if best else "cp1252"
