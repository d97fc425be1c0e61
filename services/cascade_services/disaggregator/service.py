"""Hand a plan over to the sites."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from cascade_planning.api.internal.coordination import handed_over
from cascade_planning.api.internal.search import Listener
from cascade_schemas import topics
from cascade_schemas.case import Case
from cascade_schemas.events import EnterprisePlanned, HandedOver, TargetsIssued
from cascade_schemas.targets import SiteTargets
from cascade_services.base.service import Service, Task
from cascade_services.log.wire import Message

SITE_TABLES = (
    *("lines", "line_tasks", "unit_tasks", "running_batches", "changeovers"),
    *("downtime", "resources", "resource_use", "storage", "stock"),
    *("modes", "resource_availability", "shifts", "shutdowns", "pinned_campaigns"),
    *("outsourcing", "tanks", "line_limits"),
)


class Disaggregator(Service):
    name = "disaggregator"
    follows = (topics.ENTERPRISE, topics.TARGETS)
    consumes = (topics.ENTERPRISE,)

    def due(self, now: float) -> Iterator[Task]:
        plan, done = self.latest.get(EnterprisePlanned), self.latest.get(HandedOver)
        if plan and (not done or done.version < plan.version):
            run = partial(self._hand_over, plan, self.latest.all(TargetsIssued))
            yield Task("handing over", run, updates=plan.updates)

    def _hand_over(
        self, plan: EnterprisePlanned, issued: dict[str, TargetsIssued], _: Listener
    ) -> list[Message]:
        origin: dict[str, Any] = {
            name: getattr(plan, name) for name in ("version", "facts_version", "updates")
        }
        origin["parent_version"] = plan.version
        current = handed_over(plan.case, plan.plan)
        out, versions = [], {}
        # A site that has left the case is told that it has nothing more to do.
        for site, targets in (dict.fromkeys(issued, SiteTargets()) | current).items():
            case, last = _part_for(plan.case, site), issued.get(site)
            if last and _same_facts(last.case, case, site in current) and _same(last.targets, targets):
                versions[site] = last.version
            else:
                versions[site] = plan.version
                out += self.send(
                    topics.TARGETS, TargetsIssued(site=site, targets=targets, case=case, **origin), site
                )
        versions = {site: versions[site] for site in current}
        done = HandedOver(summary=plan.summary, changes=plan.changes, targets=versions, **origin)
        return out + self.send(topics.ENTERPRISE, done)


def _part_for(case: Case, site: str) -> Case:
    """Only what the site plans with, so that a change elsewhere is no change here."""
    tables: dict[str, Any] = {
        t: tuple(row for row in getattr(case, t) if row.site == site) for t in SITE_TABLES
    }
    tasks = {row.task for row in (*tables["line_tasks"], *tables["unit_tasks"])}
    tips = {row.site for row in case.sites if row.kind == "waste"}
    lanes = [lane for lane in case.lanes if site in (lane.origin, lane.destination)]
    recipes = tuple(row for row in case.recipes if row.task in tasks)
    used = {row.material for rows in (recipes, lanes) for row in rows}
    used |= {row.material for table in ("storage", "stock", "outsourcing", "tanks") for row in tables[table]}
    used |= {row.material for row in case.demand if row.site == site}
    return Case(
        settings=case.settings,
        sites=tuple(row for row in case.sites if row.site == site or row.site in tips),
        materials=tuple(row for row in case.materials if row.material in used),
        recipes=recipes,
        lanes=tuple(lane for lane in lanes if lane.destination in tips),
        **tables,
    )


def _same_facts(old: Case, new: Case, matters: bool) -> bool:
    same_rows = all(set(getattr(old, table)) == set(getattr(new, table)) for table in Case.tables())
    return not matters or (same_rows and old.settings == new.settings)


def _same(old: SiteTargets, new: SiteTargets) -> bool:
    """But for the solver's dust, and for the weights, which follow the cycles that the plan chose."""
    for table in (table for table in SiteTargets.tables() if getattr(old, table) != getattr(new, table)):
        before, after = (
            {
                tuple(v for c, v in vars(row).items() if c not in ("quantity", "late_penalty")): row.quantity
                for row in getattr(targets, table)
            }
            for targets in (old, new)
        )
        if not all(
            math.isclose(before.get(key, 0), after.get(key, 0), rel_tol=1e-8, abs_tol=1e-6)
            for key in before | after
        ):
            return False
    return True
