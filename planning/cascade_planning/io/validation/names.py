"""Every key is used once, and every name is defined."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from itertools import count
from typing import Any

from cascade_planning.domain.faults import suggestion
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case
from cascade_schemas.rows import ONLY_SITE, SiteRow
from cascade_schemas.targets import SiteTargets

MOST_SUGGESTIONS = 100
"""Each is a search through every known name."""


def duplicate_keys(case: Case) -> Iterator[Finding]:
    for table, kind in Case.tables().items():
        seen: dict[tuple[Any, ...], int] = {}
        for index, row in enumerate(getattr(case, table)):
            if (first := seen.setdefault(row.identity(), index)) != index:
                shared = ", ".join(f"{c} {getattr(row, c)}" for c in kind.KEY if getattr(row, c))
                column = next((c for c in reversed(kind.KEY) if getattr(row, c)), kind.KEY[0])
                cause = f"both have {shared.replace(' 00:00:00', '')}"
                yield Finding(table, index, column, cause, reads=kind.KEY, duplicate_of=first)


def unknown_materials(case: Case) -> Iterator[Finding]:
    if not case.materials:
        yield Finding("materials", None, "", "is missing or has no rows", rests_on=("materials",))
        return
    yield from _unknown(
        case, "material", ("material",), {row.material for row in case.materials}, "materials"
    )


def unknown_sites(case: Case) -> Iterator[Finding]:
    if not case.sites and case.lanes:
        yield Finding("sites", None, "", "is missing or has no rows, and lanes need it", rests_on=("sites",))
        return
    known = {row.site for row in case.sites} or {ONLY_SITE}
    hint = "" if case.sites else f" (with no sites.csv the only site is {ONLY_SITE!r})"
    yield from _unknown(case, "site", ("site", "origin", "destination"), known, "sites", hint)


def unknown_tasks(case: Case) -> Iterator[Finding]:
    columns = ("task", "from_task", "to_task", "last_task")
    yield from _unknown(case, "task", columns, {row.task for row in case.recipes}, "recipes")


def unknown_equipment(case: Case) -> Iterator[Finding]:
    lines: defaultdict[str, set[str]] = defaultdict(set)
    units: defaultdict[str, set[str]] = defaultdict(set)
    for line in case.lines or case.line_tasks:
        lines[line.site].add(line.line)
    for index, step in enumerate(case.unit_tasks):
        units[step.site].add(step.unit)
        if step.unit in lines[step.site]:
            yield Finding(
                "unit_tasks", index, "unit", f"{step.unit!r} is also a line at {step.site}; rename one"
            )
    sites = set(case.own_sites())
    either = {site: lines[site] | units[site] for site in sites}
    for table, column, known in (
        ("line_tasks", "line", lines),
        ("running_batches", "unit", units),
        ("changeovers", "equipment", either),
        ("downtime", "equipment", either),
        ("resource_use", "equipment", either),
        ("shifts", "equipment", {site: names | {""} for site, names in either.items()}),
        ("line_limits", "line", lines),
    ):
        for index, row in enumerate(getattr(case, table)):
            if row.site in sites and (name := getattr(row, column)) not in known[row.site]:
                cause = f"unknown {column} {name!r} at {row.site}{suggestion(name, known[row.site])}"
                rests_on = ("lines.line", "line_tasks", "unit_tasks.unit")
                yield Finding(table, index, column, cause, reads=("site",), rests_on=rests_on)


def unknown_resources(case: Case) -> Iterator[Finding]:
    for table in ("resource_use", "resource_availability"):
        for index, use in enumerate(getattr(case, table)):
            known = {row.resource for row in case.resources if row.site == use.site}
            if use.resource not in known:
                cause = f"unknown resource {use.resource!r} at {use.site}{suggestion(use.resource, known)}"
                yield Finding(table, index, "resource", cause, reads=("site",), rests_on=("resources",))


def tasks_that_a_line_cannot_run(case: Case) -> Iterator[Finding]:
    able = {row.identity() for row in case.line_tasks}
    for table in ("firm_batches", "modes", "pinned_campaigns", "last_production", "frozen_campaigns"):
        for index, row in enumerate(getattr(case, table)):
            if (row.site, row.line, row.task) not in able:
                cause = f"{row.site} has no line {row.line!r} that runs {row.task!r}"
                yield Finding(table, index, "line", cause, reads=("site", "task"), rests_on=("line_tasks",))


def outside_sites_holding_things(case: Case) -> Iterator[Finding]:
    outside = {row.site: row.kind for row in case.sites if not row.own}
    for table, kind in Case.tables().items():
        for index, row in enumerate(getattr(case, table) if issubclass(kind, SiteRow) else ()):
            if row.site in outside and (table, outside[row.site]) != ("demand", "market"):
                cause = f"{row.site} is a {outside[row.site]} site, which has no {table.replace('_', ' ')}"
                yield Finding(table, index, "site", cause, rests_on=("sites.kind",))


def targets_that_do_not_fit(case: Case, site: str, targets: SiteTargets) -> Iterator[Finding]:
    materials = {row.material for row in case.materials}
    steps = {(row.line, row.task) for row in case.line_tasks if row.site == site}
    for table in targets.tables():
        for index, row in enumerate(getattr(targets, table)):
            if row.site != site:
                yield Finding(table, index, "site", f"is {row.site!r}, and {site!r} is being planned")
            elif table == "production_targets" and (row.line, row.task) not in steps:
                yield Finding(table, index, "task", f"{site} has no line {row.line!r} that runs {row.task!r}")
            elif table != "production_targets" and row.material not in materials:
                cause = f"unknown material {row.material!r}{suggestion(row.material, materials)}"
                yield Finding(table, index, "material", cause)
            for column, least in (("interval", 1), ("batches", 0), ("quantity", 0), ("late_penalty", 0)):
                if getattr(row, column, least) < least:
                    yield Finding(table, index, column, f"must be at least {least}")


def _unknown(
    case: Case, noun: str, columns: tuple[str, ...], known: Collection[str], source: str, hint: str = ""
) -> Iterator[Finding]:
    searches = count()

    @cache
    def cause(name: str) -> str:
        near = suggestion(name, known) if next(searches) < MOST_SUGGESTIONS else ""
        return f"unknown {noun} {name[:100]!r}, not in {source}.csv{hint}{near}"

    for table, kind in Case.tables().items():
        for column in [column for column in columns if column in kind.model_fields]:
            for index, row in enumerate(getattr(case, table)):
                if (name := getattr(row, column)) and name not in known:
                    yield Finding(table, index, column, cause(name), rests_on=(source,))
