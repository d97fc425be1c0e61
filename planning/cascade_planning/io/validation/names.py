"""Every key is used once, and every name is defined."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from itertools import count
from typing import Any

from cascade_planning.domain.faults import suggestion
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.base import Row
from cascade_schemas.case import Case
from cascade_schemas.rows import ONLY_SITE, SiteRow

MOST_SUGGESTIONS = 100
"""Each is a search through every known name."""


def duplicate_keys(case: Case) -> Iterator[Finding]:
    """No two rows of a table have the same key."""
    for table in Case.tables():
        first_with: dict[tuple[Any, ...], int] = {}
        for index, row in enumerate(getattr(case, table)):
            first = first_with.setdefault(row.identity(), index)
            if first != index:
                yield _duplicate(table, index, row, first)


def unknown_materials(case: Case) -> Iterator[Finding]:
    """Every material is in `materials`."""
    if not case.materials:
        yield Finding("materials", None, "", "is missing or has no rows", rests_on=("materials",))
        return
    known = {row.material for row in case.materials}
    yield from _unknown(case, "material", ("material",), known, "materials")


def unknown_sites(case: Case) -> Iterator[Finding]:
    """Every site is in `sites`, or is the one site of a case without that table."""
    if not case.sites and case.lanes:
        yield Finding("sites", None, "", "is missing or has no rows, and lanes need it", rests_on=("sites",))
        return
    known = {row.site for row in case.sites} or {ONLY_SITE}
    hint = "" if case.sites else f" (with no sites.csv the only site is {ONLY_SITE!r})"
    yield from _unknown(case, "site", ("site", "origin", "destination"), known, "sites", hint)


def unknown_tasks(case: Case) -> Iterator[Finding]:
    """Every task has a recipe."""
    columns = ("task", "from_task", "to_task", "last_task")
    yield from _unknown(case, "task", columns, {row.task for row in case.recipes}, "recipes")


def units_named_like_lines(case: Case) -> Iterator[Finding]:
    """A column of equipment could not tell a line from a unit of the same name."""
    lines = _names_by_site(case.lines or case.line_tasks, "line")
    for index, row in enumerate(case.unit_tasks):
        if row.unit in lines[row.site]:
            cause = f"{row.unit!r} is also a line at {row.site}; rename one"
            yield Finding("unit_tasks", index, "unit", cause)


def unknown_equipment(case: Case) -> Iterator[Finding]:
    """Every line and unit exists at its site."""
    sites = set(case.own_sites())
    lines = _names_by_site(case.lines or case.line_tasks, "line")
    units = _names_by_site(case.unit_tasks, "unit")
    either = {site: lines[site] | units[site] for site in sites}
    checks: list[tuple[str, str, dict[str, set[str]]]] = [
        ("line_tasks", "line", lines),
        ("line_limits", "line", lines),
        ("running_batches", "unit", units),
        *((table, "equipment", either) for table in Case.tables_with("equipment")),
    ]
    rests_on = ("lines.line", "line_tasks", "unit_tasks.unit")
    for table, column, known in checks:
        for index, row in enumerate(getattr(case, table)):
            name = getattr(row, column)
            if name and row.site in sites and name not in known[row.site]:
                cause = f"unknown {column} {name!r} at {row.site}{suggestion(name, known[row.site])}"
                yield Finding(table, index, column, cause, reads=("site",), rests_on=rests_on)


def unknown_resources(case: Case) -> Iterator[Finding]:
    """Every resource exists at its site."""
    resources = _names_by_site(case.resources, "resource")
    for table in Case.tables_with("resource"):
        for index, row in enumerate(getattr(case, table)):
            known = resources[row.site]
            if row.resource not in known:
                cause = f"unknown resource {row.resource!r} at {row.site}{suggestion(row.resource, known)}"
                yield Finding(table, index, "resource", cause, reads=("site",), rests_on=("resources",))


def tasks_that_a_line_cannot_run(case: Case) -> Iterator[Finding]:
    """A row that names a line and a task has its row in `line_tasks`."""
    line_tasks = {row.identity() for row in case.line_tasks}
    for table in Case.tables_with("site", "line", "task"):
        for index, row in enumerate(getattr(case, table)):
            if (row.site, row.line, row.task) not in line_tasks:
                cause = f"{row.site} has no line {row.line!r} that runs {row.task!r}"
                yield Finding(table, index, "line", cause, reads=("site", "task"), rests_on=("line_tasks",))


def outside_sites_holding_things(case: Case) -> Iterator[Finding]:
    """Only our own sites have equipment and stock. A market has only demand."""
    outside = {row.site: row.kind for row in case.sites if not row.own}
    for table, kind in Case.tables().items():
        if not issubclass(kind, SiteRow):
            continue
        for index, row in enumerate(getattr(case, table)):
            if row.site in outside and (table, outside[row.site]) != ("demand", "market"):
                cause = f"{row.site} is a {outside[row.site]} site, which has no {table.replace('_', ' ')}"
                yield Finding(table, index, "site", cause, rests_on=("sites.kind",))


def _duplicate(table: str, index: int, row: Row, first: int) -> Finding:
    key = row.key_columns()
    filled = [column for column in key if getattr(row, column)]
    shared = ", ".join(f"{column} {getattr(row, column)}" for column in filled)
    cause = f"both have {shared.replace(' 00:00:00', '')}"
    column = filled[-1] if filled else key[0]
    return Finding(table, index, column, cause, reads=key, duplicate_of=first)


def _names_by_site(rows: Collection[SiteRow], column: str) -> defaultdict[str, set[str]]:
    names: defaultdict[str, set[str]] = defaultdict(set)
    for row in rows:
        names[row.site].add(getattr(row, column))
    return names


def _unknown(
    case: Case, noun: str, columns: tuple[str, ...], known: Collection[str], source: str, hint: str = ""
) -> Iterator[Finding]:
    searches = count()

    @cache
    def cause(name: str) -> str:
        near = suggestion(name, known) if next(searches) < MOST_SUGGESTIONS else ""
        return f"unknown {noun} {name[:100]!r}, not in {source}.csv{hint}{near}"

    for column in columns:
        for table in Case.tables_with(column):
            for index, row in enumerate(getattr(case, table)):
                name = getattr(row, column)
                if name and name not in known:
                    yield Finding(table, index, column, cause(name), rests_on=(source,))
