"""The audit of the sites' targets: together they must be the enterprise plan."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cascade_planning.audit.report import Report, breaches_of, mismatches, summed
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.targets import SiteTargets


@dataclass(frozen=True)
class Handover:
    own: list[str]
    plan: EnterprisePlan
    targets: Mapping[str, SiteTargets]


def audit_targets(case: Case, plan: EnterprisePlan, targets: Mapping[str, SiteTargets]) -> Report:
    rules = (rows_reach_their_site, production_adds_up, inbound_adds_up, outbound_adds_up, expiries_add_up)
    return Report(breaches_of(rules, Handover(case.own_sites(), plan, targets)))


def rows_reach_their_site(handover: Handover) -> Iterator[str]:
    for site, targets in handover.targets.items():
        for table in targets.tables():
            for other in sorted({row.site for row in getattr(targets, table)} - {site}):
                yield f"{table}.csv of {site} has rows for {other}"


def production_adds_up(handover: Handover) -> Iterator[str]:
    given = [row for targets in handover.targets.values() for row in targets.production_targets]
    for column in ("batches", "quantity"):
        handed, planned = (
            summed(
                ((row.site, row.line, row.task, row.interval, row.due, column), getattr(row, column))
                for row in rows
            )
            for rows in (given, handover.plan.production)
        )
        yield from mismatches("production_targets.csv", handed, planned)


def inbound_adds_up(handover: Handover) -> Iterator[str]:
    given = (row for targets in handover.targets.values() for row in targets.inbound)
    sent = (row for row in handover.plan.shipments if row.destination in handover.own)
    yield from mismatches(
        "inbound.csv",
        summed(((r.site, r.origin, r.material, r.interval, r.arrives), r.quantity) for r in given),
        summed(
            ((r.destination, r.origin, r.material, r.arrival_interval, r.arrives), r.quantity) for r in sent
        ),
    )


def outbound_adds_up(handover: Handover) -> Iterator[str]:
    given = (row for targets in handover.targets.values() for row in targets.outbound)
    sent = (row for row in handover.plan.shipments if row.origin in handover.own)
    planned = [((row.origin, row.destination, row.material, row.interval), row.quantity) for row in sent]
    uses = (use for use in handover.plan.lot_use if use.purpose == "demand")
    planned += [((use.site, use.site, use.material, use.interval), use.quantity) for use in uses]
    handed = summed(((row.site, row.destination, row.material, row.interval), row.quantity) for row in given)
    yield from mismatches("outbound.csv", handed, summed(planned))


def expiries_add_up(handover: Handover) -> Iterator[str]:
    given = [row for targets in handover.targets.values() for row in targets.expiries]
    handed, planned = (
        summed(((row.site, row.material, row.interval), row.quantity) for row in rows)
        for rows in (given, handover.plan.write_offs)
    )
    yield from mismatches("expiries.csv", handed, planned)
