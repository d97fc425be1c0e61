"""Reading and checking the tables of a case. Not promised."""

from cascade_planning.io.cases.case_book import case_workbook, choices
from cascade_planning.io.cases.columns import HOLDS, ROWS, meaning, measure
from cascade_planning.io.cases.formats import DATED_TABLES
from cascade_planning.io.cases.parse import Table
from cascade_planning.io.cases.reader import FIRST, Reader, Source, in_reading_order
from cascade_planning.io.cases.settings_table import rows_of, settings_from
from cascade_planning.io.cells.numbers import DOUBTFUL
from cascade_planning.io.files.grid import Cell, Grid, Tidied, column_name, number_cell
from cascade_planning.io.files.sheet import EMPTY
from cascade_planning.io.files.sources import (
    files_in,
    one_table,
    read_bytes,
    sheets_of,
    sources_at,
    sources_in,
)
from cascade_planning.io.files.text_files import unicode_text
from cascade_planning.io.files.workbooks import is_workbook
from cascade_planning.io.publishers.published import publication
from cascade_planning.io.validation import findings, require_sound
from cascade_planning.io.validation.actuals import actual_findings, horizon_findings
from cascade_planning.io.validation.finding import Finding

__all__ = [
    "DATED_TABLES",
    "DOUBTFUL",
    "EMPTY",
    "FIRST",
    "HOLDS",
    "ROWS",
    "Cell",
    "Finding",
    "Grid",
    "Reader",
    "Source",
    "Table",
    "Tidied",
    "actual_findings",
    "case_workbook",
    "choices",
    "column_name",
    "files_in",
    "findings",
    "horizon_findings",
    "in_reading_order",
    "is_workbook",
    "meaning",
    "measure",
    "number_cell",
    "one_table",
    "publication",
    "read_bytes",
    "require_sound",
    "rows_of",
    "settings_from",
    "sheets_of",
    "sources_at",
    "sources_in",
    "unicode_text",
]
