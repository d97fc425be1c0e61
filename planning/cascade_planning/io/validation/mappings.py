"""What says how to read a company's files must name tables and columns that exist."""

from collections.abc import Iterator

from cascade_planning.domain.faults import suggestion
from cascade_planning.io.cases.columns import ROWS
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case


def unknown_tables_and_columns(case: Case) -> Iterator[Finding]:
    """The tables and columns that the mappings name are ours."""
    for mapping, column in (("column_names", "ours"), ("codes", "column"), ("defaults", "column")):
        for index, row in enumerate(getattr(case, mapping)):
            table, given = getattr(row, "table", ""), getattr(row, column)
            known = _columns_of(table)
            if table and table not in ROWS:
                yield Finding(mapping, index, "table", f"unknown table {table!r}{suggestion(table, ROWS)}")
            elif given and given not in known:
                yield Finding(mapping, index, column, f"unknown column {given!r}{suggestion(given, known)}")


def codes_in_a_chain(case: Case) -> Iterator[Finding]:
    """A converted case is read through its codes again, and must come out the same."""
    theirs = {row.identity() for row in case.codes if row.theirs != row.ours}
    for index, row in enumerate(case.codes):
        if (row.column, row.ours) in theirs:
            yield Finding("codes", index, "ours", f"{row.ours!r} is itself mapped to another name")


def _columns_of(table: str) -> set[str]:
    """A blank name stands for every table."""
    columns = {"unit"}
    for name, kind in ROWS.items():
        if table in ("", name):
            columns.update(kind.model_fields)
    return columns
