"""The network audit: every site's campaigns replayed together, with the real dispatch and arrival dates.

A site's own audit shows that it uses nothing before it arrives or after it expires, and overfills no store.
This one adds that what each site counts on is what the others really send, and keeps the books of all that.
"""

from collections.abc import Iterator, Mapping
from datetime import datetime

from cascade_planning.audit.campaigns.figures import spending
from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.campaigns.rules import replayed
from cascade_planning.audit.enterprise.books import Books
from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import Breach, Report, breaches_of, exceeds, later, mismatches, summed
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.targets import SiteTargets

Trade = list[tuple[tuple[str, str, str], int, float]]
HEADINGS = {"changeover_costs": "batch_costs", "outsourcing": "purchases"}


class Network:
    def __init__(self, goods: InventoryReplay, sites: dict[str, SiteReplay]) -> None:
        self.goods, self.sites = goods, sites
        self.last = max(site.horizon for site in sites.values())
        self.dispatches = [row for site in sites.values() for row in site.plan.dispatches]
        self.arrivals = [row for site in sites.values() for row in site.plan.arrivals]

    def arrives(self, lane: tuple[str, str, str], interval: int) -> float:
        return self.goods.end(interval) + 24 * self.goods.lanes[lane].lead_days

    def second(self, when: float | datetime | None) -> int | None:
        return (
            None
            if when is None
            else round(3600 * (self.goods.hour(when) if isinstance(when, datetime) else when))
        )


def audit_network(
    case: Case,
    plan: EnterprisePlan,
    targets: Mapping[str, SiteTargets],
    campaigns: Mapping[str, CampaignPlan],
) -> Report:
    """`plan` and `targets` must have passed their audits. The objective is the executable profit."""
    if missing := [site for site in case.own_sites() if site not in campaigns]:
        return Report(tuple(Breach("every_site_has_campaigns", f"{site} has none") for site in missing))
    sites = {site: replayed(case, site, targets[site], campaigns[site]) for site in case.own_sites()}
    if breaches := tuple(breach for _, report in sites.values() for breach in report.breaches):
        return Report(breaches)
    (goods := InventoryReplay(case, plan)).replay()
    network = Network(goods, {site: replay for site, (replay, _) in sites.items()})
    if breaches := breaches_of([arrivals_are_dispatched, suppliers_send_what_was_ordered], network):
        return Report(breaches)
    totals = summed(pair for _, report in sites.values() for pair in report.figures.items())
    profit = _books(network).total("profit") - (missing_stock := _missing_stock(network))
    figures = {"executable_profit": profit, "missing_stock": missing_stock}
    figures["changeover_costs"] = totals["changeover_costs"]
    for kind in ("batches", "deliveries"):
        figures[f"{kind}_on_time"] = 1 - totals[f"late_{kind}"] / (totals[f"target_{kind}"] or 1)
    figures["target_attainment"] = min(figures["batches_on_time"], figures["deliveries_on_time"])
    return Report((), profit, figures)


def arrivals_are_dispatched(network: Network) -> Iterator[str]:
    goods, second = network.goods, network.second
    sent = [
        ((*lane, second(network.arrives(lane, row.interval)), second(row.expires)), row.quantity)
        for row in network.dispatches
        for lane in [(row.site, row.destination, row.material)]
        if row.destination in network.sites and row.destination != row.site
        if not later(network.arrives(lane, row.interval), goods.end(network.last))
    ]
    counted = [
        ((row.origin, row.site, row.material, second(row.arrives), second(row.expires)), row.quantity)
        for row in network.arrivals
        if row.origin in network.sites
    ]
    dispatched, expected = summed(sent), summed(counted)
    for key in dispatched | expected:
        if any(mismatches("", {key: expected.get(key, 0.0)}, {key: dispatched.get(key, 0.0)})):
            yield (
                f"{key[1]} counts on {expected.get(key, 0.0):g} of a lot of {key[2]} on "
                f"{goods.day((key[3] or 0) / 3600)}, and {key[0]} sends {dispatched.get(key, 0.0):g}"
            )


def suppliers_send_what_was_ordered(network: Network) -> Iterator[str]:
    """An order may be cut, but not below the supplier's minimum."""
    goods, second = network.goods, network.second
    ordered = summed(
        (
            (
                s.origin,
                s.destination,
                s.material,
                second(s.arrives),
                second(s.last_interval and goods.end(s.last_interval)),
            ),
            s.quantity,
        )
        for s in goods.plan.shipments
    )
    rows = (row for row in network.arrivals if row.origin not in network.sites)
    counted = summed(
        ((r.origin, r.site, r.material, second(r.arrives), second(r.expires)), r.quantity) for r in rows
    )
    for key, quantity in counted.items():
        if exceeds(quantity, ordered.get(key, 0.0)) or (
            key in ordered and exceeds(goods.lanes[key[:3]].min_quantity, quantity)
        ):
            yield (
                f"{key[1]} counts on {quantity:g} of {key[2]} that {key[0]} does not send on that day "
                "with that life"
            )


def _books(network: Network) -> Books:
    """What the campaigns do, and after them what the enterprise plan does."""
    goods, last = network.goods, network.last
    books = Books.of_the_plan(goods, after=last)
    trade: Trade = [
        ((s.origin, s.destination, s.material), s.arrival_interval, s.quantity)
        for s in goods.plan.shipments
        if (s.interval if s.origin in network.sites else s.arrival_interval) > last
    ]
    for got in (got for got in network.arrivals if got.origin not in network.sites):
        trade.append(
            ((got.origin, got.site, got.material), goods.closing(goods.hour(got.arrives)), got.quantity)
        )
    for row in network.dispatches:
        if row.destination == row.site:
            books.sell(row.site, row.material, row.interval, row.quantity)
        else:
            lane = row.site, row.destination, row.material
            trade.append((lane, goods.closing(network.arrives(lane, row.interval)), row.quantity))
    for name, site in network.sites.items():
        for kind, interval, money in spending(site):
            books.book(name, interval, HEADINGS.get(kind, kind), money)
        for gone in site.plan.deliveries:
            if gone.kind == "overflow":
                books.book(
                    name,
                    gone.interval,
                    "write_offs",
                    goods.materials[gone.material].disposal_cost * gone.quantity,
                )
            elif gone.kind == "waste":
                trade += _to_the_tips(network, books, name, gone.material, gone.interval, gone.quantity)
    return books.close(trade)


def _to_the_tips(
    network: Network, books: Books, site: str, material: str, interval: int, left: float
) -> Trade:
    """The cheapest first."""
    goods, trade = network.goods, []
    tips = [
        key for key in goods.lanes if key[::2] == (site, material) and goods.sites[key[1]].kind == "waste"
    ]
    for key in sorted(
        tips,
        key=lambda key: (
            books.band((site, key[1], material, books.period(interval)))[0] + goods.lanes[key].freight_cost
        ),
    ):
        most = goods.lanes[key].capacity
        sent = left if most is None else min(left, most)
        trade.append((key, min(goods.horizon, goods.closing(network.arrives(key, interval))), sent))
        left -= sent
    return trade


def _missing_stock(network: Network) -> float:
    """What the rest of the enterprise plan counts on and the campaigns do not leave, at its highest worth."""
    goods, last = network.goods, network.last
    if last == goods.horizon:
        return 0.0
    amounts = [(material, quantity) for (_, material, t), quantity in goods.stock.items() if t == last]
    amounts += [
        (m, -quantity)
        for site in network.sites.values()
        for (m, t), quantity in site.stock.items()
        if t == last
    ]
    amounts += [
        (s.material, s.quantity)
        for s in goods.plan.shipments
        if {s.origin, s.destination} <= network.sites.keys() and s.interval <= last < s.arrival_interval
    ]
    amounts += [
        (r.material, -r.quantity)
        for r in network.dispatches
        if r.destination in network.sites and r.destination != r.site
        if later(network.arrives((r.site, r.destination, r.material), r.interval), goods.end(last))
    ]
    worth = _worth(goods)
    return sum(
        worth.get(material, 0.0) * max(0.0, quantity) for material, quantity in summed(amounts).items()
    )


def _worth(goods: InventoryReplay) -> dict[str, float]:
    """A material's highest price. One that is never traded is worth what can be made from it."""
    priced = {name: row.price for name, row in goods.materials.items() if row.price}
    for row in goods.plan.transfer_prices:
        if goods.sites[row.destination].kind != "waste":
            priced[row.material] = max(priced.get(row.material, 0.0), row.price)
    worth = dict(priced)
    for _ in goods.recipes:
        for recipe in goods.recipes.values():
            output = sum(ratio * worth.get(material, 0.0) for material, ratio in recipe if ratio > 0)
            worth |= {m: output / -ratio for m, ratio in recipe if ratio < 0 and output and m not in worth}
    return worth
