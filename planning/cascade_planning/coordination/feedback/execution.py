"""The sites' campaigns as they would really run: each on what the others send, when they send it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, from_plan
from cascade_planning.campaigns.dispatching.dispatcher import dispatch
from cascade_planning.campaigns.solution import plan_from
from cascade_planning.coordination.targets.subproblems import site_cases
from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.campaigns import Arrival, CampaignPlan, Dispatch
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets

CYCLE_PASSES = 25
"""For each interval. Round a cycle with no lead time, each pass may settle only a part of a lot."""


def executed(
    case: Case, targets: Mapping[str, SiteTargets], planned: Mapping[str, CampaignPlan]
) -> dict[str, CampaignPlan]:
    """The campaigns dispatched on their real arrivals. A site whose goods come as promised keeps its plan.

    No campaign starts sooner than planned. Orders from suppliers are cut where they would find no room.
    """
    network = _Network(case, targets, planned)
    order = _upstream_first(planned, network.senders)
    stale = set(order)
    # One pass settles a chain. A cycle of sites takes another for each interval that a delay goes round it.
    for _ in range((len(order) + CYCLE_PASSES) * len(network.grid.intervals)):
        if not stale:
            break
        for site in order:
            if site in stale:
                stale.remove(site)
                stale |= network.redispatch(site)
    return network.plans


class _Network:
    def __init__(
        self, case: Case, targets: Mapping[str, SiteTargets], planned: Mapping[str, CampaignPlan]
    ) -> None:
        self.grid = TimeGrid(case.settings)
        self.plans = dict(planned)
        self._planned, self._targets = planned, targets
        self._cases = site_cases(case)
        self._lanes = {lane.identity(): lane for lane in case.lanes}
        self._agendas: dict[str, Agenda] = {}
        self._sent = {site: _by_destination(plan) for site, plan in planned.items()}
        self._horizon = self._campaign_horizon()
        self.senders: defaultdict[str, dict[str, None]] = defaultdict(dict)
        """Our sites that have a lane to each site, as an ordered set."""
        for lane in case.lanes:
            if lane.origin in planned:
                self.senders[lane.destination][lane.origin] = None

    def redispatch(self, name: str) -> set[str]:
        """Run a site on what it is now sent. Returns the sites whose arrivals may change in turn."""
        arrivals = [*self._from_suppliers(name), *self._from_our_sites(name)]
        if _same_goods(arrivals, self.plans[name].arrivals):
            return set()
        site = Site(self._cases[name], name, self._targets[name], arrivals)
        if name not in self._agendas:
            self._agendas[name] = from_plan(site, self._planned[name])
        self.plans[name] = plan_from(dispatch(site, self._agendas[name]))
        before, after = self._sent[name], _by_destination(self.plans[name])
        self._sent[name] = after
        affected = {other for other in before | after if before.get(other) != after.get(other)}
        return {name} | (affected & self.plans.keys())

    def _campaign_horizon(self) -> float:
        """It is the same at every site."""
        name = next(iter(self.plans), None)
        return 0.0 if name is None else Site(self._cases[name], name, SiteTargets()).horizon

    def _from_our_sites(self, name: str) -> list[Arrival]:
        arrivals = []
        for origin in self.senders[name]:
            for sent in self._sent[origin].get(name, ()):
                hour = self.grid.end(sent.interval) + 24 * self._lanes[origin, name, sent.material].lead_days
                if hour <= self._horizon + INSTANT:
                    moment = self.grid.moment(hour)
                    goods = {"material": sent.material, "quantity": sent.quantity, "expires": sent.expires}
                    arrivals.append(
                        Arrival(site=name, origin=origin, arrives=moment, released=moment, **goods)
                    )
        return arrivals

    def _from_suppliers(self, name: str) -> list[Arrival]:
        plan = self.plans[name]
        overflow: defaultdict[tuple[str, int], float] = defaultdict(float)
        for delivery in plan.deliveries:
            if delivery.kind == "overflow":
                overflow[delivery.material, delivery.interval] = delivery.quantity
        arrivals = []
        for row in plan.arrivals:
            if row.origin in self._cases:
                continue
            key = row.material, self.grid.first_ending_from(self.grid.hour(row.arrives))
            least = self._lanes[row.origin, name, row.material].min_quantity
            cut = min(overflow[key], max(0.0, row.quantity - least))
            overflow[key] -= cut
            left = tidy(row.quantity - cut)
            if left:
                arrivals.append(row.model_copy(update={"quantity": left}) if cut else row)
        return arrivals


def _by_destination(plan: CampaignPlan) -> dict[str, list[Dispatch]]:
    return dict(grouped(plan.dispatches, lambda row: row.destination))


def _same_goods(first: Iterable[Arrival], second: Iterable[Arrival]) -> bool:
    """But for their order, and for rounding."""
    one, other = _totals(first), _totals(second)
    if one.keys() != other.keys():
        return False
    return all(math.isclose(one[key], other[key], rel_tol=1e-10, abs_tol=1e-8) for key in one)


def _totals(arrivals: Iterable[Arrival]) -> dict[tuple[object, ...], float]:
    totals: defaultdict[tuple[object, ...], float] = defaultdict(float)
    for row in arrivals:
        totals[row.origin, row.material, row.arrives, row.released, row.expires] += row.quantity
    return totals


def _upstream_first(sites: Iterable[str], senders: Mapping[str, Iterable[str]]) -> list[str]:
    """Each site after those that send to it, as far as cycles allow: a depth-first postorder."""
    order, seen = [], set()
    stack = [(site, False) for site in reversed(list(sites))]
    while stack:
        site, finished = stack.pop()
        if finished:
            order.append(site)
        elif site not in seen:
            seen.add(site)
            stack.append((site, True))
            stack += [(sender, False) for sender in senders.get(site, ())]
    return order
