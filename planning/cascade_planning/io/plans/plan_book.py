"""A plan as a workbook to forward: the summary first, then each table with all its sites."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from cascade_planning.io.cells.values import bare_type
from cascade_planning.io.files.writing import MOST_ROWS, Book
from cascade_planning.io.plans.plan_files import KINDS, Folder, read_summary, read_tables
from cascade_planning.reporting.figures import MONEY, SHARES
from cascade_schemas.base import Row, Tables
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.summary import Summary

FIRST = ("production", "shortfalls", "shipments", "income", "transfer_prices", "campaigns", "batches")
FOR_THE_AUDIT = ("lot_use", "network_cover", "dispatches", "arrivals", "resource_use")
MONEY_COLUMNS = {"cost", "penalty", "duty", "refund", "price", "low", "high"}


def plan_workbook(summary: Summary, plans: Iterable[Tables]) -> bytes:
    book, tables = Book(), dict[str, list[Row]]()
    for plan in plans:
        for table in (
            table for table in plan.tables() if table not in FOR_THE_AUDIT and getattr(plan, table)
        ):
            at_site = isinstance(plan, CampaignPlan) and table in ("stock", "shortfalls")
            tables.setdefault(f"site_{table}" if at_site else table, []).extend(getattr(plan, table))
    sheet = book.sheet("summary")
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 1, 22)
    sheet.hide_gridlines(2)
    sheet.freeze_panes(1, 0)
    book.put(sheet, 0, 0, "Plan summary", "title")
    for row, (label, value, kind) in enumerate(_summary_rows(summary), 2):
        book.put(sheet, row, 0, label)
        book.put(sheet, row, 1, value, kind)
        book.put(sheet, row, 2, summary.currency if kind == "money" else "")
    for name in sorted(tables, key=lambda name: FIRST.index(name) if name in FIRST else len(FIRST)):
        fields = type(tables[name][0]).model_fields
        formats = [
            "money"
            if bare_type(spec.annotation) is float and (name in ("income", "taxes") or c in MONEY_COLUMNS)
            else ""
            for c, spec in fields.items()
        ]
        for first in range(0, len(tables[name]), MOST_ROWS):
            rows = [[getattr(row, c) for c in fields] for row in tables[name][first : first + MOST_ROWS]]
            book.table(name, list(fields), rows, formats)
    return book.content()


def plans_in(folder: Folder) -> Iterator[Tables]:
    for inner in folder.folders.values():
        yield from plans_in(inner)
    yield from folder.plans


def written_plans(path: Path) -> Iterator[Tables]:
    files = read_summary(path).files
    for name in files:
        if (path / name).is_dir() and path.resolve() in (path / name).resolve().parents:
            yield from written_plans(path / name)
    for kind in KINDS:
        if f"{next(iter(kind.tables()))}.csv" in files:
            yield read_tables(path, kind)


def _summary_rows(summary: Summary) -> Iterator[tuple[str, Any, str]]:
    yield "Status", summary.status.replace("_", " "), ""
    for names, kind in ((MONEY, "money"), (SHARES, "share")):
        yield from (
            (label, summary.figures[name], kind) for name, label in names.items() if name in summary.figures
        )
    unit = "" if "makespan" in summary.figures else "money"
    yield "Objective", summary.objective, unit
    yield "Bound", summary.bound, unit
    yield "Gap to the bound", summary.gap, "share"
    yield "Seconds taken", summary.seconds, ""
    yield "Format version", summary.format_version, ""
    yield from (("Conflict", text, "") for text in summary.conflict)
    yield from (("Warning", text[:2000], "") for text in summary.warnings)
