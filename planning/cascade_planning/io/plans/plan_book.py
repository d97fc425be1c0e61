"""A plan as a workbook to forward: the summary first, then each table with all its sites."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from cascade_planning.domain.collector import collector_paused
from cascade_planning.io.cells.values import bare_type
from cascade_planning.io.files.writing import MOST_ROWS, Workbook
from cascade_planning.io.plans.plan_files import KINDS, is_inside, read_summary, read_tables
from cascade_planning.reporting.figures import MONEY, SHARES
from cascade_planning.reporting.notices import notices
from cascade_schemas.base import Row, Tables
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.compatibility import fields_of_format
from cascade_schemas.orders import OrderList
from cascade_schemas.summary import Summary
from cascade_schemas.targets import SiteTargets

FIRST = (
    "orders",
    "production",
    "shortfalls",
    "shipments",
    "income",
    "transfer_prices",
    "campaigns",
    "batches",
)
"""The sheets that follow the summary. The others come after them."""
FOR_THE_AUDIT = ("lot_use", "network_cover", "dispatches", "arrivals", "resource_use")
"""The tables that are left out."""
MONEY_TABLES = ("income", "taxes")
MONEY_COLUMNS = ("cost", "penalty", "duty", "refund", "price", "low", "high")
WARNINGS_ON_TOP = 5
"""Any more go under the figures, so that those stay on the first screen."""
LONGEST_WARNING = 2000

SummaryRow = tuple[str, Any, str]
"""A label, a value and its format."""


def plan_workbook(summary: Summary, plans: Iterable[Tables]) -> bytes:
    """The workbook's content. It holds no timing, so the same plan gives the same bytes."""
    book = Workbook()
    _add_summary(book, summary)
    tables = _tables(plans)
    with collector_paused():
        for name in sorted(tables, key=lambda name: FIRST.index(name) if name in FIRST else len(FIRST)):
            _add_table(book, name, tables[name], summary.format_version)
        return book.content()


def written_plans(path: Path) -> Iterator[Tables]:
    """Read the tables of every level and site of the plan in a folder."""
    summary = read_summary(path)
    files = summary.files
    for name in files:
        if (path / name).is_dir() and is_inside(path / name, path):
            yield from written_plans(path / name)
    for kind in KINDS:
        first_table = next(iter(kind.tables()))
        if f"{first_table}.csv" in files:
            yield read_tables(path, kind)
    if summary.level == "plan" and "orders.csv" in files:
        yield read_tables(path, OrderList)


def _tables(plans: Iterable[Tables]) -> dict[str, list[Row]]:
    """The rows of each sheet, over all sites. The orders are listed once: as run, if sites have planned."""
    tables: dict[str, list[Row]] = {}
    as_run = None
    for plan in plans:
        if isinstance(plan, OrderList):
            as_run = plan.orders
        for table in plan.tables():
            rows = getattr(plan, table)
            if not rows or table in FOR_THE_AUDIT or (table == "orders" and isinstance(plan, SiteTargets)):
                continue
            # The enterprise plan has other tables of these names.
            name_taken = isinstance(plan, CampaignPlan) and table in ("stock", "shortfalls")
            tables.setdefault(f"site_{table}" if name_taken else table, []).extend(rows)
    if as_run is not None:
        tables["orders"] = list(as_run)
    return {name: rows for name, rows in tables.items() if rows}


def _add_table(book: Workbook, name: str, rows: list[Row], version: int) -> None:
    """On as many sheets as it needs."""
    kind = type(rows[0])
    fields = {column: kind.model_fields[column] for column in fields_of_format(kind, version)}
    formats = []
    for column, spec in fields.items():
        is_money = bare_type(spec.annotation) is float and (name in MONEY_TABLES or column in MONEY_COLUMNS)
        formats.append("money" if is_money else "")
    for first in range(0, len(rows), MOST_ROWS):
        values = [_values(row, fields) for row in rows[first : first + MOST_ROWS]]
        book.table(name, list(fields), values, formats)


def _values(row: Row, columns: Iterable[str]) -> list[Any]:
    return [getattr(row, column) for column in columns]


def _add_summary(book: Workbook, summary: Summary) -> None:
    sheet = book.sheet("summary")
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 1, 22)
    sheet.hide_gridlines(2)
    sheet.freeze_panes(1, 0)
    book.put(sheet, 0, 0, "Plan summary", "title")
    for row, (label, value, kind) in enumerate(_summary_rows(summary), 2):
        book.put(sheet, row, 0, label, kind)
        book.put(sheet, row, 1, value, kind)
        if kind == "money":
            book.put(sheet, row, 2, summary.currency)


def _summary_rows(summary: Summary) -> list[SummaryRow]:
    warnings = [("Warning", text[:LONGEST_WARNING], "warning") for text in notices(summary)]
    return [
        ("Status", summary.status.replace("_", " "), ""),
        *warnings[:WARNINGS_ON_TOP],
        *_figure_rows(summary),
        ("Format version", summary.format_version, ""),
        *(("Conflict", text, "") for text in summary.conflict),
        *warnings[WARNINGS_ON_TOP:],
    ]


def _figure_rows(summary: Summary) -> Iterator[SummaryRow]:
    for labels, kind in ((MONEY, "money"), (SHARES, "share")):
        for name, label in labels.items():
            if name in summary.figures:
                yield label, summary.figures[name], kind
    objective_format = "" if "makespan" in summary.figures else "money"
    yield "Objective", summary.objective, objective_format
    if summary.bound is not None or summary.format_version == 1:
        yield "Bound", summary.bound, objective_format
        yield "Gap to the bound", summary.gap, "share"
