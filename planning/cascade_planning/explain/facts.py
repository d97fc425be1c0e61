"""The facts of a case that shape its model, so that lifting one means building another."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cascade_planning.explain.words import listed
from cascade_schemas.base import Row
from cascade_schemas.case import Case
from cascade_schemas.explanations import Cause, CauseKind


class Edit(NamedTuple):
    """New cells for a row, which is added if its table does not have it. With no row they are settings."""

    table: str
    row: Row | None
    cells: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Fact:
    """Something that a case states, in a planner's words, and the edits that lift it."""

    kind: CauseKind
    says: str
    rows: tuple[tuple[str, ...], ...]
    edits: tuple[Edit, ...]
    remark: str = ""
    """Said once, after all the facts of its kind."""


def fact(kind: CauseKind, says: str, table: str, rows: Iterable[Row], **cells: Any) -> Fact:
    """One that is lifted by giving these rows these cells."""
    edits = tuple(Edit(table, row, cells) for row in rows)
    return Fact(kind, says, tuple(key_of(edit.row) for edit in edits if edit.row), edits)


def setting(kind: CauseKind, says: str, name: str, value: object) -> Fact:
    """One that is lifted by a setting."""
    return Fact(kind, says, ((name,),), (Edit("settings", None, {name: value}),))


def cause_of(facts: Sequence[Fact], frees: float = 0.0) -> Cause:
    """Facts of one kind as one cause."""
    remarks = dict.fromkeys(each.remark for each in facts if each.remark)
    says = ". ".join([listed([each.says for each in facts]), *remarks])
    rows = tuple(row for each in facts for row in each.rows)
    return Cause(kind=facts[0].kind, says=says, rows=rows, frees=frees)


def key_of(row: Row) -> tuple[str, ...]:
    """A row's key as text."""
    return tuple("" if cell is None else str(cell) for cell in row.identity())


def without(case: Case, facts: Iterable[Fact]) -> Case:
    """The case with these facts lifted."""
    settings: dict[str, Any] = {}
    changes: dict[str, dict[tuple[Any, ...], tuple[Row, dict[str, Any]]]] = {}
    for table, row, cells in (edit for each in facts for edit in each.edits):
        if row is None:
            settings |= cells
        else:
            changes.setdefault(table, {}).setdefault(row.identity(), (row, {}))[1].update(cells)
    tables: dict[str, Any] = {"settings": case.settings.model_copy(update=settings)}
    for table, edited in changes.items():
        rows = {row.identity(): row for row in getattr(case, table)}
        for key, (row, cells) in edited.items():
            rows[key] = rows.get(key, row).model_copy(update=cells)
        tables[table] = tuple(rows.values())
    return case.model_copy(update=tables)
