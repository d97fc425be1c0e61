"""The network audit under format 2: the orders as run are a sound plan, and are the sites' campaigns."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import zip_longest

from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.enterprise.rules import audit_enterprise
from cascade_planning.audit.report import Report, breaches_of, differs, indexed, later, summed
from cascade_planning.audit.shared.clock import SECOND
from cascade_planning.audit.shared.dated_facts import DatedFacts
from cascade_planning.audit.shared.timeline import Work, in_a_row
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan


@dataclass(frozen=True)
class AsRun:
    """The orders as run, beside each site's campaigns."""

    facts: DatedFacts
    plan: EnterprisePlan
    sites: Mapping[str, SiteReplay]

    def horizon(self, site: str) -> float:
        """The hour up to which the site has planned."""
        return self.facts.end(self.sites[site].horizon)


def audit_as_run(case: Case, plan: EnterprisePlan, sites: Mapping[str, SiteReplay]) -> Report:
    """The objective is the executable profit. The sites must have passed their own audits."""
    case = _as_the_sites_have_it(case, sites.values())
    report = audit_enterprise(case, plan)
    if not report.passed:
        return Report(report.breaches)
    network = AsRun(DatedFacts(case), plan, sites)
    figures = {
        "executable_profit": report.figures["profit"],
        "executable_objective": report.objective,
        "executable_service_level": report.figures["service_level"],
    }
    breaches = breaches_of([orders_are_the_campaigns, arrivals_are_dispatched], network)
    return Report(breaches) if breaches else Report((), figures["executable_profit"], figures)


def orders_are_the_campaigns(network: AsRun) -> Iterator[str]:
    """Up to a site's horizon, its `make` orders and its campaigns are the same batches at the same times."""
    facts = network.facts
    orders = indexed((row for row in network.plan.orders if row.kind == "make"), lambda row: row.origin)
    for name, site in network.sites.items():
        ordered = [batch for order in orders[name] for batch in facts.batches_of(order)]
        planned: list[Work] = []
        for row in site.plan.campaigns:
            spec = facts.spec(name, row.line, row.task, row.mode)
            planned += in_a_row(spec, row.mode, row.start_hour, row.batches) if spec else []
        horizon = network.horizon(name)
        for one, other in zip_longest(_ending_by(horizon, ordered), _ending_by(horizon, planned)):
            if not (one and other and _same_batch(one, other)):
                batch = min(filter(None, (one, other)), key=lambda batch: (batch.equipment, batch.start))
                yield (
                    f"the orders and the campaigns of {name} differ from {batch.task} on {batch.equipment} "
                    f"at {facts.when(batch.start)}"
                )
                break


def arrivals_are_dispatched(network: AsRun) -> Iterator[str]:
    """A site counts on just the goods that the orders bring, when they bring them."""
    facts = network.facts
    brought = summed(
        ((row.destination, row.origin, row.material, row.end), row.quantity)
        for row in network.plan.orders
        if row.kind in ("buy", "move")
        and row.destination in network.sites
        and not later(facts.hour(row.end), network.horizon(row.destination))
    )
    expected = summed(
        ((row.site, row.origin, row.material, row.arrives), row.quantity)
        for site in network.sites.values()
        for row in site.plan.arrivals
    )
    for key in {**brought, **expected}:
        if differs(expected.get(key, 0.0), brought.get(key, 0.0)):
            site, origin, material, arrives = key
            yield (
                f"{site} counts on {expected.get(key, 0):g} of {material} from {origin or 'a contractor'} "
                f"at {arrives}, and the orders bring {brought.get(key, 0):g}"
            )


def _as_the_sites_have_it(case: Case, sites: Iterable[SiteReplay]) -> Case:
    """Downtime is where they have placed it. Their limits and the last plan bind only the enterprise."""
    starts = {}
    for site in sites:
        for placed in site.plan.placed_downtime:
            starts[placed.site, placed.equipment, placed.kind, placed.earliest] = placed.starts
    downtime = []
    for row in case.downtime:
        start = starts.get((row.site, row.equipment, row.kind, row.start), row.start)
        downtime.append(row.model_copy(update={"start": start, "latest_start": None}))
    return case.model_copy(update={"downtime": tuple(downtime), "line_limits": (), "last_orders": ()})


def _ending_by(hour: float, batches: Iterable[Work]) -> list[Work]:
    ended = (batch for batch in batches if not later(batch.end, hour))
    return sorted(ended, key=lambda batch: (batch.equipment, batch.start))


def _same_batch(one: Work, other: Work) -> bool:
    same_work = (one.equipment, one.task, one.mode) == (other.equipment, other.task, other.mode)
    return same_work and abs(one.start - other.start) <= SECOND
