"""Which of the last plan's limits still hold under new facts.

A limit comes from a site's own facts and from what it was asked to do, and lapses when either changes. If the
site still cannot keep up, it asks again. The other limits carry over, so that a replan starts from a plan
that the sites can run.
"""

from collections.abc import Iterable
from typing import Any

from cascade_planning.coordination.feedback.limits import Limits
from cascade_planning.coordination.replan.changes import batch_counts
from cascade_planning.coordination.replan.present import STATE_TABLES
from cascade_planning.coordination.targets.subproblems import site_cases
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan


def limits_under_new_facts(before: Case, case: Case) -> Limits:
    """The limits of `before`, at the sites whose facts are the same in `case`.

    When the present moves on, every site's stock and set-ups change with it. That lapses only the limits of
    the present interval, and under format 2 all of them: they say what a site achieved from where it stood.
    """
    if (
        not before.line_limits
        or before.settings.model_copy(update={"now": case.settings.now}) != case.settings
    ):
        return ()
    moved_on = before.settings.now != case.settings.now
    if moved_on and case.settings.dated:
        return ()
    ignored = {*Case.derived_tables(), *(STATE_TABLES if moved_on else ())}
    steady = _steady_sites(before, case, [table for table in Case.tables() if table not in ignored])
    first = TimeGrid(case.settings).first + (1 if moved_on else 0)
    return tuple(row for row in before.line_limits if row.site in steady and row.interval >= first)


def limits_under_new_plan(limits: Limits, last: EnterprisePlan, plan: EnterprisePlan) -> Limits:
    """Without those where the site has less to make than before, or gets its goods from elsewhere.

    Work that has gone may have held the crew or the room that another line lacked.
    """
    if not limits:
        return ()
    relieved = {(site, interval) for site, _, _, interval in batch_counts(last) - batch_counts(plan)}
    resourced = {destination for _, destination, _ in _lanes_used(last) ^ _lanes_used(plan)}
    return tuple(
        row for row in limits if row.site not in resourced and (row.site, row.interval) not in relieved
    )


def _steady_sites(before: Case, case: Case, tables: list[str]) -> set[str]:
    """Those with the same rows in these tables, the same lanes, and the same prices for what they handle."""
    old, new = site_cases(before), site_cases(case)
    rerouted: set[str] = set()
    for lane in _changed(before.lanes, case.lanes):
        rerouted.update((lane.origin, lane.destination))
    # Prices weigh a site's targets, and so decide which of its lines goes without.
    repriced = {row.material for row in _changed(before.prices, case.prices)}
    steady = set()
    for site in (old.keys() & new.keys()) - rerouted:
        same = not any(_changed(getattr(old[site], table), getattr(new[site], table)) for table in tables)
        if same and repriced.isdisjoint(row.material for row in new[site].recipes):
            steady.add(site)
    return steady


def _changed(old: Iterable[Any], new: Iterable[Any]) -> set[Any]:
    return set() if old == new else set(old) ^ set(new)


def _lanes_used(plan: EnterprisePlan) -> set[tuple[str, str, str]]:
    return {(row.origin, row.destination, row.material) for row in plan.shipments}
