"""Cut an enterprise plan into each site's production targets, inbound deliveries and outbound commitments."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from cascade_planning.audit import audit_targets
from cascade_planning.domain.lookup import Lookup, grouped, tidy
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, Production
from cascade_schemas.rows import Lane
from cascade_schemas.targets import Expiry, Inbound, Outbound, ProductionTarget, SiteTargets


def disaggregate(case: Case, plan: EnterprisePlan) -> dict[str, SiteTargets]:
    """Targets for every own site, over the whole horizon."""
    weights = _Weights(case)
    production = grouped((_target(weights, row) for row in plan.production), lambda row: row.site)
    inbound = grouped(_inbound(weights, plan), lambda row: row.site)
    outbound = grouped(_outbound(weights, plan), lambda row: row.site)
    expiries = grouped(_expiries(plan), lambda row: row.site)
    return {
        site: SiteTargets(
            production_targets=tuple(sorted(production[site], key=lambda row: row.interval)),
            inbound=tuple(sorted(inbound[site], key=lambda row: row.arrives)),
            outbound=tuple(sorted(outbound[site], key=lambda row: row.interval)),
            expiries=tuple(expiries[site]),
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


class _Weights(Lookup):
    """What lateness costs a site. A site earns nothing from its targets, so these must outweigh its costs."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.calendar = TimeGrid(case.settings)
        price = {row.material: row.price for row in case.materials}
        for row in case.prices:
            if self.sites[row.destination].kind != "waste":
                day = max(row.valid_from or date.min, self.calendar.first_day(1))
                price[row.material] = max(price[row.material], self.band(row, day)[1])
        penalty = dict.fromkeys(price, 0.0)
        for order in case.demand:
            penalty[order.material] = max(penalty[order.material], order.penalty)
        self.worth = {material: price[material] + penalty[material] or 1.0 for material in price}
        self.changeover: defaultdict[tuple[str, str, str], float] = defaultdict(float)
        for change in case.changeovers:
            key = change.site, change.equipment, change.to_task
            self.changeover[key] = max(self.changeover[key], change.cost)


def _target(weights: _Weights, row: Production) -> ProductionTarget:
    outputs = weights.outputs[row.task].items()
    output = row.quantity * max((ratio * weights.worth[material] for material, ratio in outputs), default=0)
    effort = row.cost + weights.changeover[row.site, row.line, row.task]
    return ProductionTarget(
        **{c: getattr(row, c) for c in ("site", "line", "task", "interval", "due", "batches", "quantity")},
        late_penalty=tidy((2 * effort + output / 2) / row.batches),
    )


def _inbound(weights: _Weights, plan: EnterprisePlan) -> Iterator[Inbound]:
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


def _outbound(weights: _Weights, plan: EnterprisePlan) -> Iterator[Outbound]:
    sent: defaultdict[tuple[str, str, str, int], float] = defaultdict(float)
    for row in plan.shipments:
        sent[row.origin, row.destination, row.material, row.interval] += row.quantity
    for use in plan.lot_use:
        if use.purpose == "demand":
            sent[use.site, use.site, use.material, use.interval] += use.quantity
    lanes = {lane.identity(): lane for lane in weights.case.lanes}
    lost = weights.case.settings.unmet_demand == "lose"
    for (site, destination, material, interval), quantity in sent.items():
        lane = lanes.get((site, destination, material)) or Lane(
            origin=site, destination=site, material=material
        )
        yield Outbound(
            site=site,
            destination=destination,
            material=material,
            interval=interval,
            leaves=weights.calendar.moment(weights.calendar.end(interval)),
            quantity=tidy(quantity),
            late_penalty=0 if weights.sites[destination].kind == "waste" else weights.worth[material],
            may_be_late=not lost or (destination != site and weights.sites[destination].own),
            lead_days=lane.lead_days,
            min_life_days=lane.min_life_days,
            lane_capacity=lane.capacity,
        )


def _expiries(plan: EnterprisePlan) -> Iterator[Expiry]:
    lots = grouped(plan.write_offs, lambda row: (row.site, row.material, row.interval))
    for (site, material, interval), rows in lots.items():
        quantity = tidy(sum(row.quantity for row in rows))
        yield Expiry(site=site, material=material, interval=interval, quantity=quantity)
