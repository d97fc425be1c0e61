"""A text file as saved, to a grid: its encoding and its delimiter."""

import codecs
import contextlib
import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

from cascade_planning.domain.faults import Fault
from cascade_planning.io.files import limits
from cascade_planning.io.files.grid import Grid, Tidied

MARKS = (
    *((mark, "utf-32") for mark in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
    *((mark, "utf-16") for mark in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)]
LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")
SAMPLE_ROWS = 60


def unicode_text(data: bytes) -> str | None:
    """None if it is in a code page. Raises `ValueError` if it is not text at all."""
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), "")
    if not encoding and data[:400].count(0) * 3 > len(data[:400]) > 3:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding or 0 in data:
            raise ValueError("is not text, or is cut short; save it as CSV or as an .xlsx workbook") from None
        return None
    if "\0" in text:
        raise ValueError("is not text; save it as CSV or as an .xlsx workbook")
    return text


def grid_of_bytes(file: str, data: bytes, encoding: str, known: Callable[[str], bool]) -> Grid:
    try:
        if (text := unicode_text(data)) is not None:
            return grid_of_text(file, text, known)
        _refuse_a_mixture(data)
        page = encoding or _likeliest(data)
        text = data.decode(page)
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        return Grid(file).refused(row, "is not in the expected encoding; save the file as CSV UTF-8")
    except ValueError as error:
        return Grid(file).refused(None, str(error))
    grid = grid_of_text(file, text, known)
    if not encoding and (word := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
        cause = f"is not Unicode, and is read as {page}, as in {word[0]!r}; if that is wrong, set encoding"
        grid.faults.append(Fault(file, text.count("\n", 0, word.start()) + 1, "", cause, warning=True))
    return grid


def grid_of_text(file: str, text: str, known: Callable[[str], bool]) -> Grid:
    """`known` says whether a text is the name of a column, which shows where the header divides."""
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    hint = re.match(r'"?sep=([,;\t|])"?[\r\n]', text)
    grid, tidy = Grid(file, delimiter=hint[1] if hint else _delimiter(text, known)), Tidied()
    if cause := limits.excess(text.count("\n") - 1, 1):
        return grid.refused(None, cause)
    widest = 0
    try:
        for cells in _rows(text, grid.delimiter):
            grid.rows.append(tuple(map(tidy.__getitem__, cells)))
            if len(cells) > widest or not len(grid.rows) % 10_000:
                widest = max(widest, len(cells))
                if cause := limits.excess(len(grid.rows) - 1, widest):
                    return Grid(file).refused(None, cause)
    except csv.Error as error:
        grid.refused(len(grid.rows) + 1, f"is not valid CSV ({error}); look for a stray quotation mark")
    return grid


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = (line[0] for line in LINE.finditer(text))
    return csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)


def _delimiter(text: str, known: Callable[[str], bool]) -> str:
    def fit(delimiter: str) -> tuple[int, int]:
        rows: list[list[str]] = []
        with contextlib.suppress(csv.Error):
            rows.extend(islice(filter(any, _rows(text[:300_000], delimiter)), SAMPLE_ROWS))
        widths = Counter(map(len, rows))
        names, width = max(((sum(map(known, row[:200])), len(row)) for row in rows), default=(0, 0))
        return names, widths[width] if names or width > 1 else 0

    return max(",;\t|", key=fit)


def _refuse_a_mixture(data: bytes) -> None:
    """Rows pasted from a file in another encoding would turn the sound ones into other names."""
    text = data[:1_000_000].decode(errors="replace")
    broken = text.count("\ufffd")
    if len(re.findall(r"[^\0-\x7f]", text)) >= 2 * broken:
        data.decode()


def _likeliest(data: bytes) -> str:
    """A few accents say little, so Western text is taken as such whenever it reads as words."""
    sample = b"\n".join(islice((line for line in data.split(b"\n") if not line.isascii()), 500))
    with contextlib.suppress(UnicodeDecodeError):
        if not re.search(r"[^\0-\x7f]{3}|[a-zA-Z][¹³¿¾¥£¼][a-z]", sample.decode("cp1252")):
            return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=CODE_PAGES).best()
    return best.encoding if best else "cp1252"
