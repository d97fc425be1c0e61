"""A text file as it was saved, to a grid."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from cascade_planning.domain.faults import Fault
from cascade_planning.io.files import encodings, limits
from cascade_planning.io.files.grid import Grid, Tidied

DELIMITERS = ",;\t|"
DELIMITER_HINT = re.compile(r'"?sep=([,;\t|])"?[\r\n]')
"""The first line with which some programs tell Excel the delimiter."""
LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")
NON_ASCII_WORD = re.compile(r"\w{0,20}[^\0-\x7f]\w{0,20}")
SAMPLE_ROWS = 60
SAMPLE_CHARACTERS = 300_000


def unicode_text(data: bytes) -> str | None:
    """The text, or None if it is in a code page. Raises `ValueError` if it is not text at all."""
    encoding = encodings.evident_encoding(data)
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
    """`encoding` is the code page of a file that is not Unicode. If it is blank, one is guessed."""
    try:
        text = unicode_text(data)
        if text is not None:
            return grid_of_text(file, text, known)
        encodings.refuse_a_mixture(data)
        code_page = encoding or encodings.likeliest_code_page(data)
        text = data.decode(code_page)
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        return Grid(file).refused(row, "is not in the expected encoding; save the file as CSV UTF-8")
    except ValueError as error:
        return Grid(file).refused(None, str(error))
    grid = grid_of_text(file, text, known)
    if not encoding:
        _warn_of_the_guess(grid, text, code_page)
    return grid


def grid_of_text(file: str, text: str, known: Callable[[str], bool]) -> Grid:
    """`known` says whether a text is the name of a column, which shows where the header divides."""
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    grid = Grid(file, delimiter=_delimiter(text, known))
    too_large = limits.excess(text.count("\n") - 1, 1)
    if too_large:
        return grid.refused(None, too_large)
    tidied = Tidied()
    widest = 0
    try:
        for cells in _rows(text, grid.delimiter):
            grid.rows.append(tuple(map(tidied.__getitem__, cells)))
            if len(cells) > widest or len(grid.rows) % 10_000 == 0:
                widest = max(widest, len(cells))
                too_large = limits.excess(len(grid.rows) - 1, widest)
                if too_large:
                    return Grid(file).refused(None, too_large)
    except csv.Error as error:
        grid.refused(len(grid.rows) + 1, f"is not valid CSV ({error}); look for a stray quotation mark")
    return grid


def _warn_of_the_guess(grid: Grid, text: str, code_page: str) -> None:
    word = NON_ASCII_WORD.search(text)
    if word:
        row = text.count("\n", 0, word.start()) + 1
        cause = (
            f"is not Unicode, and is read as {code_page}, as in {word[0]!r}; if that is wrong, set encoding"
        )
        grid.faults.append(Fault(grid.file, row, "", cause, warning=True))


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = (line[0] for line in LINE.finditer(text))
    return csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)


def _delimiter(text: str, known: Callable[[str], bool]) -> str:
    hint = DELIMITER_HINT.match(text)
    if hint:
        return hint[1]
    sample = text[:SAMPLE_CHARACTERS]
    return max(DELIMITERS, key=lambda delimiter: _fit(sample, delimiter, known))


def _fit(sample: str, delimiter: str, known: Callable[[str], bool]) -> tuple[int, int]:
    """The known names in the likeliest header, and the number of rows that are as wide as it is."""
    rows = []
    with suppress(csv.Error):
        for row in islice(filter(any, _rows(sample, delimiter)), SAMPLE_ROWS):
            rows.append(row)
    headers = [(sum(map(known, row[:200])), len(row)) for row in rows]
    names, width = max(headers, default=(0, 0))
    if not names and width <= 1:
        return 0, 0
    return names, sum(len(row) == width for row in rows)
