"""What format 2 adds to a case, and a case without it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from cascade_schemas.case import Case
from cascade_schemas.compatibility import dated_fields
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.settings import Settings
from cascade_schemas.targets import SiteTargets

DATED_TABLES = tuple(dated_fields(Case))
NEEDS_FORMAT_2 = "needs the setting format_version 2"


class Use(NamedTuple):
    """Where a case first uses one of the columns, settings or tables of format 2. A table has no column."""

    table: str
    row: int
    """Its index in the table."""
    column: str = ""


def uses_of_format_2(case: Case) -> Iterator[Use]:
    """Each setting, table and column of format 2 that is not at its default."""
    for key in dated_fields(Settings):
        if getattr(case.settings, key) != Settings.model_fields[key].default:
            yield Use("settings", 0, key)
    for table, kind in Case.tables().items():
        rows = getattr(case, table)
        if rows and table in DATED_TABLES:
            yield Use(table, 0)
            continue
        for column in dated_fields(kind):
            default = kind.model_fields[column].default
            first = next((index for index, row in enumerate(rows) if getattr(row, column) != default), None)
            if first is not None:
                yield Use(table, first, column)


def written_format(case: Case) -> int:
    """The format whose columns the case's files get. No value is dropped, even one that is out of place."""
    return 2 if case.settings.dated or any(uses_of_format_2(case)) else 1


def case_for(case: Case, given: EnterprisePlan | SiteTargets | None) -> Case:
    """A case that states no format takes that of the plan or targets which come with it.

    Goods that move or are made with no orders behind them are those of a format 1 plan.
    """
    if given is None or given.orders or case.settings.states_format:
        return case
    work = ("production", "shipments", "production_targets", "inbound", "outbound")
    return in_format_1(case) if any(getattr(given, table, ()) for table in work) else case


def in_format_1(case: Case) -> Case:
    """The case as it would be read if it stated `format_version` 1."""
    settings = {key: Settings.model_fields[key].default for key in dated_fields(Settings)}
    changes: dict[str, Any] = {"settings": case.settings.model_copy(update=settings | {"format_version": 1})}
    for table in {use.table for use in uses_of_format_2(case)} - {"settings"}:
        kind = Case.tables()[table]
        defaults = {column: kind.model_fields[column].default for column in dated_fields(kind)}
        rows = () if table in DATED_TABLES else getattr(case, table)
        changes[table] = tuple(row.model_copy(update=defaults) for row in rows)
    return case.model_copy(update=changes)
