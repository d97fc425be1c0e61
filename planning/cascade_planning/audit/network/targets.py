"""The audit of the sites' targets: together they must be the enterprise plan."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from cascade_planning.audit.network import dated_targets
from cascade_planning.audit.report import Report, breaches_of, differs, mismatches, summed
from cascade_planning.audit.shared.clock import Clock
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.targets import SiteTargets


@dataclass(frozen=True)
class Handover:
    """An enterprise plan, and the targets that it was split into."""

    case: Case
    own_sites: set[str]
    plan: EnterprisePlan
    targets: Mapping[str, SiteTargets]

    def rows(self, table: str) -> Iterator[Any]:
        """One table of targets, over all sites."""
        for targets in self.targets.values():
            yield from getattr(targets, table)


def audit_targets(case: Case, plan: EnterprisePlan, targets: Mapping[str, SiteTargets]) -> Report:
    """Check that each site has its own rows, and that all the rows add up to the plan."""
    handover = Handover(case, set(case.own_sites()), plan, targets)
    breaches = breaches_of((rows_reach_their_site, production_adds_up), handover)
    if case.settings.dated:
        breaches += breaches_of(dated_targets.RULES, dated_targets.DatedHandover(case, plan, targets))
    else:
        breaches += breaches_of(
            (inbound_adds_up, inbound_is_tested, outbound_adds_up, outbound_suits_its_lane), handover
        )
    return Report(breaches + breaches_of([expiries_add_up], handover))


def rows_reach_their_site(handover: Handover) -> Iterator[str]:
    """No site's targets hold a row of another site."""
    for site, targets in handover.targets.items():
        for table in targets.tables_with("site"):
            named = {row.site for row in getattr(targets, table)}
            for other in sorted(named - {site}):
                yield f"{table}.csv of {site} has rows for {other}"


def production_adds_up(handover: Handover) -> Iterator[str]:
    """The production targets have the plan's batches, quantities and due dates."""
    for column in ("batches", "quantity"):
        handed = _production(handover.rows("production_targets"), column)
        planned = _production(handover.plan.production, column)
        yield from mismatches("production_targets.csv", handed, planned)


def inbound_adds_up(handover: Handover) -> Iterator[str]:
    """The sites expect what the plan sends to them, when it arrives."""
    handed = summed(
        ((row.site, row.origin, row.material, row.interval, row.arrives), row.quantity)
        for row in handover.rows("inbound")
    )
    planned = summed(
        ((row.destination, row.origin, row.material, row.arrival_interval, row.arrives), row.quantity)
        for row in handover.plan.shipments
        if row.destination in handover.own_sites
    )
    yield from mismatches("inbound.csv", handed, planned)


def inbound_is_tested(handover: Handover) -> Iterator[str]:
    """What a supplier delivers waits for its material's quality control, and what our sites send does not."""
    qc_days = {row.material: row.qc_days for row in handover.case.materials}
    for row in handover.rows("inbound"):
        days = 0 if row.origin in handover.own_sites else qc_days.get(row.material, 0)
        if differs(row.qc_days, days):
            yield (
                f"inbound.csv of {row.site} holds {row.material} from {row.origin} for {row.qc_days:g} days, "
                f"and the case for {days:g}"
            )


def outbound_adds_up(handover: Handover) -> Iterator[str]:
    """The sites are to send what the plan ships from them, and what it sells to their own customers."""
    handed = summed(
        ((row.site, row.destination, row.material, row.interval), row.quantity)
        for row in handover.rows("outbound")
    )
    planned = []
    for row in handover.plan.shipments:
        if row.origin in handover.own_sites:
            planned.append(((row.origin, row.destination, row.material, row.interval), row.quantity))
    for use in handover.plan.lot_use:
        if use.purpose == "demand":
            planned.append(((use.site, use.site, use.material, use.interval), use.quantity))
    yield from mismatches("outbound.csv", handed, summed(planned))


def outbound_suits_its_lane(handover: Handover) -> Iterator[str]:
    """Each commitment leaves as its interval ends, on the terms that the case gives its lane."""
    settings = handover.case.settings
    clock, lanes = Clock(settings), {lane.identity(): lane for lane in handover.case.lanes}
    for row in handover.rows("outbound"):
        lane = lanes.get((row.site, row.destination, row.material))
        terms = (lane.lead_days, lane.min_life_days, lane.capacity) if lane else (0, 0, None)
        between_our_sites = row.destination != row.site and row.destination in handover.own_sites
        may_be_late = between_our_sites or settings.unmet_demand != "lose"
        stated = row.may_be_late, row.lead_days, row.min_life_days, row.lane_capacity
        known = 1 <= row.interval <= clock.horizon
        if stated != (may_be_late, *terms) or (known and clock.misdated(row.leaves, clock.end(row.interval))):
            what = f"{row.material} to {row.destination} in interval {row.interval}"
            yield f"outbound.csv of {row.site} has the wrong date or terms for {what}"


def expiries_add_up(handover: Handover) -> Iterator[str]:
    """The sites expect the write-offs that the plan has."""
    handed = _expiries(handover.rows("expiries"))
    planned = _expiries(handover.plan.write_offs)
    yield from mismatches("expiries.csv", handed, planned)


def _production(rows: Iterable[Any], column: str) -> dict[tuple[Any, ...], float]:
    return summed(
        ((row.site, row.line, row.task, row.interval, row.due, column), getattr(row, column)) for row in rows
    )


def _expiries(rows: Iterable[Any]) -> dict[tuple[Any, ...], float]:
    """Format 2 adds a unit and a date."""
    return summed(
        ((row.site, row.material, row.interval, *filter(None, (row.unit, row.date))), row.quantity)
        for row in rows
    )
