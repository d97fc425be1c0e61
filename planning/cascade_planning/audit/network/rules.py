"""The network audit: every site's campaigns replayed together, with the real dispatch and arrival dates.

A site's own audit shows that it uses nothing before it arrives or after it expires, and overfills no store.
This one adds that what each site counts on is what the others really send, and keeps the books of all that.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from cascade_planning.audit.campaigns.rules import replayed
from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.network.as_run import audit_as_run
from cascade_planning.audit.network.profit import booked_profit, missing_stock_value
from cascade_planning.audit.network.replay import NetworkReplay, whole_seconds
from cascade_planning.audit.report import Breach, Report, breaches_of, differs, exceeds, summed
from cascade_schemas.campaigns import Arrival, CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.targets import SiteTargets

Consignments = dict[tuple[str, str, str, int | None, int | None], float]
"""Quantities by origin, destination, material, second of arrival and second of expiry."""


def audit_network(
    case: Case,
    plan: EnterprisePlan,
    targets: Mapping[str, SiteTargets],
    campaigns: Mapping[str, CampaignPlan],
    as_run: EnterprisePlan | None = None,
) -> Report:
    """Replay all the sites' campaigns together. The objective is the executable profit.

    `plan` and `targets` must have passed their audits. Under format 2, `as_run` is the plan of the orders as
    the sites run them, if that is not `plan` itself.
    """
    unplanned = [site for site in case.own_sites() if site not in campaigns]
    if unplanned:
        return Report(tuple(Breach("every_site_has_campaigns", f"{site} has none") for site in unplanned))

    sites = {}
    site_breaches: list[Breach] = []
    site_figures: list[tuple[str, float]] = []
    for site in case.own_sites():
        sites[site], report = replayed(case, site, targets[site], campaigns[site])
        site_breaches += report.breaches
        site_figures += report.figures.items()
    if site_breaches:
        return Report(tuple(site_breaches))

    if case.settings.dated:
        report = audit_as_run(case, as_run or plan, sites)
        return (
            replace(report, figures=report.figures | _attainment(summed(site_figures)))
            if report.passed
            else report
        )

    enterprise = InventoryReplay(case, plan)
    enterprise.run()
    network = NetworkReplay(enterprise, sites)
    breaches = breaches_of([arrivals_are_dispatched, suppliers_send_what_was_ordered], network)
    if breaches:
        return Report(breaches)
    figures = _figures(network, summed(site_figures))
    return Report((), figures["executable_profit"], figures)


def arrivals_are_dispatched(network: NetworkReplay) -> Iterator[str]:
    """A site counts on just what the other own sites send it: the lot, the day and the quantity."""
    dispatched: Consignments = defaultdict(float)
    for row in network.transfers:
        if not network.still_in_transit(row):
            arrives = whole_seconds(network.arrival_hour(row))
            key = row.site, row.destination, row.material, arrives, network.second(row.expires)
            dispatched[key] += row.quantity
    expected = _counted_on(network, (row for row in network.arrivals if row.origin in network.sites))

    for consignment in {**dispatched, **expected}:
        sent = dispatched.get(consignment, 0.0)
        counted = expected.get(consignment, 0.0)
        if differs(counted, sent):
            origin, destination, material, second, _ = consignment
            day = network.enterprise.day((second or 0) / 3600)
            yield (
                f"{destination} counts on {counted:g} of a lot of {material} on {day}, "
                f"and {origin} sends {sent:g}"
            )


def suppliers_send_what_was_ordered(network: NetworkReplay) -> Iterator[str]:
    """A site counts on no more than the plan orders. It may cut an order, but not below the minimum."""
    enterprise = network.enterprise
    ordered: Consignments = defaultdict(float)
    for row in enterprise.plan.shipments:
        if row.origin in network.sites:
            continue
        expires = None if row.last_interval is None else whole_seconds(enterprise.end(row.last_interval))
        key = row.origin, row.destination, row.material, network.second(row.arrives), expires
        ordered[key] += row.quantity

    for consignment, quantity in _counted_on(network, network.purchases).items():
        origin, destination, material, _, _ = consignment
        too_much = exceeds(quantity, ordered.get(consignment, 0.0))
        too_little = consignment in ordered and exceeds(
            enterprise.lanes[origin, destination, material].min_quantity, quantity
        )
        if too_much or too_little:
            yield (
                f"{destination} counts on {quantity:g} of {material} that {origin} does not send on that day "
                "with that life"
            )


def _counted_on(network: NetworkReplay, arrivals: Iterable[Arrival]) -> Consignments:
    counted: Consignments = defaultdict(float)
    for row in arrivals:
        key = row.origin, row.site, row.material, network.second(row.arrives), network.second(row.expires)
        counted[key] += row.quantity
    return counted


def _figures(network: NetworkReplay, site_totals: dict[str, float]) -> dict[str, float]:
    missing_stock = missing_stock_value(network)
    profit = booked_profit(network) - missing_stock
    return {"executable_profit": profit, "missing_stock": missing_stock, **_attainment(site_totals)}


def _attainment(site_totals: dict[str, float]) -> dict[str, float]:
    batches_on_time = 1 - site_totals["late_batches"] / (site_totals["target_batches"] or 1)
    deliveries_on_time = 1 - site_totals["late_deliveries"] / (site_totals["target_deliveries"] or 1)
    return {
        "changeover_costs": site_totals["changeover_costs"],
        "batches_on_time": batches_on_time,
        "deliveries_on_time": deliveries_on_time,
        "target_attainment": min(batches_on_time, deliveries_on_time),
    }
