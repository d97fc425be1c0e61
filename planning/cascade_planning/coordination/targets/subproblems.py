"""Each site's share of the planning: its targets, and the part of the case that it plans with."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from cascade_planning.coordination.targets.disaggregate import handed_over
from cascade_planning.domain.collector import collector_paused
from cascade_planning.domain.lookup import grouped
from cascade_planning.search.options import SearchOptions
from cascade_schemas.base import Row
from cascade_schemas.campaigns import Campaign
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.rows import Lane
from cascade_schemas.targets import SiteTargets


@dataclass(frozen=True)
class Subproblem:
    """All that a site's campaigns and schedule depend on, besides the seed, effort and workers."""

    site: str
    case: Case
    targets: SiteTargets
    producing_sites: int
    """How many sites of the whole case have lines or units."""
    in_force: tuple[Campaign, ...] = ()
    """Format 1: the site's campaigns when these facts came, which it keeps close to."""

    def options(self, options: SearchOptions) -> SearchOptions:
        """For this site's searches."""
        return replace(options, workers=site_workers(options.workers, self.producing_sites))

    def has_same_solution(self, other: "Subproblem") -> bool:
        """Whether they differ at most in capacity cuts, which bind the enterprise and not the site."""
        return _without_cuts(self) == _without_cuts(other)

    def needs_answer(self, issued: "Subproblem", same_facts: bool) -> bool:
        """Whether the site must plan again, having last been given `issued`.

        New facts disturb a site only for a change in its own rows or in the quantities asked of it. Between
        rounds of the `same_facts` any change counts, so that going back to a round gives that round's plans.
        """
        if not _same_rows(issued.case, self.case):
            return True
        if same_facts:
            return issued.targets != self.targets
        return not _same_quantities(issued.targets, self.targets)


def site_workers(workers: int, producing_sites: int) -> int:
    """The solver processes of one site's search. Sites share them equally, and each has at least one."""
    return max(1, workers // max(1, producing_sites))


def sites_with_equipment(case: Case) -> list[str]:
    """Our sites that have lines or units."""
    equipped = {row.site for row in case.line_tasks} | {row.site for row in case.unit_tasks}
    return [site for site in case.own_sites() if site in equipped]


@collector_paused()
def subproblems(case: Case, plan: EnterprisePlan) -> dict[str, Subproblem]:
    """One for each of our sites, with audited targets."""
    cases, producing = site_cases(case), len(sites_with_equipment(case))
    targets = handed_over(case, plan)
    return {site: Subproblem(site, cases[site], targets[site], producing) for site in targets}


def site_cases(case: Case) -> dict[str, Case]:
    """For each of our sites, only what it plans with, so that a change elsewhere is no change there."""
    splitter = _Splitter(case)
    return {site: splitter.case_of(site) for site in case.own_sites()}


class _Splitter:
    """Indexes the case once, so that splitting it takes time in proportion to its size."""

    def __init__(self, case: Case) -> None:
        self._settings = case.settings
        tables = (*Case.site_tables(), "frozen_campaigns")
        self._rows = {table: grouped(getattr(case, table), lambda row: row.site) for table in tables}
        self._recipes = grouped(enumerate(case.recipes), lambda pair: pair[1].task)
        self._materials = grouped(enumerate(case.materials), lambda pair: pair[1].material)
        self._sites = grouped(enumerate(case.sites), lambda pair: pair[1].site)
        self._waste_sites = {row.site for row in case.sites if row.kind == "waste"}
        self._waste_lanes = grouped(
            (lane for lane in case.lanes if lane.destination in self._waste_sites), lambda lane: lane.origin
        )
        self._receipt_lanes = grouped(_receipt_lanes(case), lambda lane: lane.destination)
        self._traded: defaultdict[str, set[str]] = defaultdict(set)
        for lane in case.lanes:
            self._traded[lane.origin].add(lane.material)
            self._traded[lane.destination].add(lane.material)
        for order in case.demand:
            self._traded[order.site].add(order.material)

    def case_of(self, site: str) -> Case:
        tables: dict[str, Any] = {table: tuple(rows[site]) for table, rows in self._rows.items()}
        tasks = {row.task for row in (*tables["line_tasks"], *tables["unit_tasks"])}
        tables["recipes"] = _in_order(self._recipes, tasks)
        materials = set(self._traded[site])
        for rows in tables.values():
            if rows and "material" in type(rows[0]).model_fields:
                materials.update(row.material for row in rows)
        senders = {lane.origin for lane in self._receipt_lanes[site]}
        return Case(
            settings=self._settings,
            sites=_in_order(self._sites, {site, *self._waste_sites, *senders}),
            materials=_in_order(self._materials, materials),
            lanes=(*self._waste_lanes[site], *self._receipt_lanes[site]),
            **tables,
        )


def _receipt_lanes(case: Case) -> list[Lane]:
    """Under format 2, a receipt with no expiry date starts its life when it left by one of these."""
    if not case.settings.dated:
        return []
    places = {(row.site, row.material) for row in case.stock if row.arrives and not row.expires}
    return [lane for lane in case.lanes if (lane.destination, lane.material) in places]


def _in_order(numbered: dict[str, list[tuple[int, Any]]], names: set[str]) -> tuple[Any, ...]:
    """The rows of these names, in the order of their table."""
    pairs = [pair for name in names for pair in numbered.get(name, ())]
    return tuple(row for _, row in sorted(pairs, key=lambda pair: pair[0]))


def _without_cuts(problem: Subproblem) -> tuple[object, ...]:
    delays = {
        (row.line, row.interval, row.delay_hours) for row in problem.case.line_limits if row.delay_hours
    }
    case = problem.case.model_copy(update={"line_limits": ()})
    return problem.producing_sites, delays, problem.targets, case, problem.in_force


def _same_rows(old: Case, new: Case) -> bool:
    """Frozen campaigns come from the site's own last answer, and so are no news to it."""
    for table in Case.tables().keys() - {"frozen_campaigns"}:
        before, after = getattr(old, table), getattr(new, table)
        if before != after and set(before) != set(after):
            return False
    return old.settings == new.settings


def _same_quantities(old: SiteTargets, new: SiteTargets) -> bool:
    """But for rounding, and for the weights, which follow prices and the cycles that the plan chose."""
    for table in SiteTargets.tables():
        if getattr(old, table) == getattr(new, table):
            continue
        before, after = _quantities(getattr(old, table)), _quantities(getattr(new, table))
        for key in before | after:
            if not math.isclose(before.get(key, 0), after.get(key, 0), rel_tol=1e-8, abs_tol=1e-6):
                return False
    return True


def _quantities(rows: tuple[Row, ...]) -> dict[tuple[object, ...], float]:
    quantities = {}
    for row in rows:
        cells = dict(vars(row))
        cells.pop("late_penalty", None)
        quantity = cells.pop("quantity")
        quantities[tuple(cells.values())] = quantity
    return quantities
