"""Cut an enterprise plan into each site's production targets, inbound deliveries and outbound commitments."""

from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.audit import audit_targets
from cascade_planning.coordination.targets import from_orders
from cascade_planning.coordination.targets.weights import Weights
from cascade_planning.domain.lookup import grouped, tidy
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, Production
from cascade_schemas.targets import Expiry, Inbound, Outbound, ProductionTarget, SiteTargets


def disaggregate(case: Case, plan: EnterprisePlan) -> dict[str, SiteTargets]:
    """Targets for every own site, over the whole horizon."""
    weights = Weights(case)
    production = grouped((_target(weights, row) for row in plan.production), lambda row: row.site)
    dated = case.settings.dated
    inbound = grouped((from_orders.inbound if dated else _inbound)(weights, plan), lambda row: row.site)
    outbound = grouped((from_orders.outbound if dated else _outbound)(weights, plan), lambda row: row.site)
    expiries = grouped(_expiries(plan), lambda row: row.site)
    orders = from_orders.by_site(plan.orders)
    return {
        site: SiteTargets(
            production_targets=tuple(sorted(production[site], key=lambda row: row.interval)),
            inbound=tuple(sorted(inbound[site], key=lambda row: row.arrives)),
            outbound=tuple(sorted(outbound[site], key=lambda row: row.interval)),
            expiries=tuple(expiries[site]),
            orders=tuple(orders[site]),
        )
        for site in case.own_sites()
    }


def handed_over(case: Case, plan: EnterprisePlan) -> dict[str, SiteTargets]:
    """The same, audited."""
    targets = disaggregate(case, plan)
    report = audit_targets(case, plan, targets)
    if not report.passed:
        raise AssertionError(f"the targets do not add up to the plan: {report.breaches[0]}")
    return targets


def _target(weights: Weights, row: Production) -> ProductionTarget:
    outputs = weights.outputs[row.task].items()
    output = row.quantity * max((ratio * weights.worth[material] for material, ratio in outputs), default=0)
    effort = row.cost + weights.changeover[row.site, row.line, row.task]
    return ProductionTarget(
        **{c: getattr(row, c) for c in ("site", "line", "task", "interval", "due", "batches", "quantity")},
        late_penalty=tidy((2 * effort + output / 2) / row.batches),
    )


def _inbound(weights: Weights, plan: EnterprisePlan) -> Iterator[Inbound]:
    lots = grouped(
        plan.shipments,
        lambda row: (row.destination, row.origin, row.material, row.interval, row.last_interval),
    )
    calendar = weights.calendar
    for (site, origin, material, _, lot), rows in lots.items():
        yield Inbound(
            site=site,
            origin=origin,
            material=material,
            interval=rows[0].arrival_interval,
            arrives=rows[0].arrives,
            expires=None if lot is None else calendar.moment(calendar.end(lot)),
            qc_days=0 if weights.sites[origin].own else weights.materials[material].qc_days,
            quantity=tidy(sum(row.quantity for row in rows)),
        )


def _outbound(weights: Weights, plan: EnterprisePlan) -> Iterator[Outbound]:
    sent: defaultdict[tuple[str, str, str, int], float] = defaultdict(float)
    for row in plan.shipments:
        sent[row.origin, row.destination, row.material, row.interval] += row.quantity
    for use in plan.lot_use:
        if use.purpose == "demand":
            sent[use.site, use.site, use.material, use.interval] += use.quantity
    for (site, destination, material, interval), quantity in sent.items():
        yield Outbound(
            site=site,
            destination=destination,
            material=material,
            interval=interval,
            leaves=weights.calendar.moment(weights.calendar.end(interval)),
            quantity=tidy(quantity),
            **weights.terms(site, destination, material),
        )


def _expiries(plan: EnterprisePlan) -> Iterator[Expiry]:
    lots = grouped(plan.write_offs, lambda row: (row.site, row.material, row.interval))
    for (site, material, interval), rows in lots.items():
        quantity = tidy(sum(row.quantity for row in rows))
        unit, day = rows[0].unit, rows[0].date
        yield Expiry(site=site, material=material, interval=interval, quantity=quantity, unit=unit, date=day)
