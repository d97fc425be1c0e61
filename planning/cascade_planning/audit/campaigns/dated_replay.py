"""A campaign plan replayed by the dated rules of format 2."""

from collections.abc import Iterator
from itertools import pairwise

from cascade_planning.audit.campaigns.dated_service import Claim, DatedService
from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.report import later, summed
from cascade_planning.audit.shared.dated_demand import needs_of
from cascade_planning.audit.shared.dated_facts import DatedFacts
from cascade_planning.audit.shared.dated_limits import Limits
from cascade_planning.audit.shared.demand import Order
from cascade_planning.audit.shared.timeline import Move
from cascade_schemas.campaigns import CampaignPlan, Dispatch, Outsourced
from cascade_schemas.case import Case
from cascade_schemas.rows import Stock
from cascade_schemas.targets import SiteTargets


class DatedSiteReplay(SiteReplay):
    """Under targets the site knows no demand, so days of cover are the enterprise's to count."""

    service: DatedService

    def __init__(self, case: Case, site: str, targets: SiteTargets | None, plan: CampaignPlan) -> None:
        super().__init__(case, site, targets, plan)
        self.dated = DatedFacts(case)
        self.dispatches_waste = targets is not None
        self.last_hour = self.end(self.horizon)
        self._needs = needs_of(self.dated) if targets is None else []
        self._limits = Limits(self.dated, self._needs)
        self.claims = [c for c in self._claims() if c.quantity and not later(c.due, self.last_hour)]
        """What is due within the horizon."""

    def orders(self) -> list[Order]:
        """The claims that have a penalty."""
        priced = (claim for claim in self.claims if claim.penalty)
        return [(c.destination, c.material, self.closing(c.due), c.quantity, c.penalty) for c in priced]

    def leaves(self, row: Dispatch) -> float:
        """The hour of a dispatch."""
        return self.hour(row.leaves)

    def bought_at(self, row: Outsourced) -> float:
        """The hour at which a contractor's goods arrive, which may be any in their interval."""
        return min(max(self.hour(row.arrives), super().bought_at(row)), self.end(row.interval))

    def capacity(self, material: str, interval: int) -> float:
        """What the store may hold at the interval's end."""
        return self._limits.capacity(self.site, material, interval)

    def max_batches(self, line: str, task: str, interval: int) -> float:
        """The most batches that may end in the interval."""
        return self._limits.max_batches(self.site, line, task, interval)

    def may_outsource(self, material: str, interval: int) -> float:
        """The most that the contractor may bring in the interval. Under targets it is among the arrivals."""
        return self._limits.outsourcing(self.site, material, interval) if self.targets is None else 0.0

    def unit_days_held(self) -> Iterator[tuple[str, int, float]]:
        """By material and interval: the closing stock throughout, less each change until it happened."""
        for material in self.moves:
            early = summed(
                (self.closing(hour), quantity * (hour - self._opens(self.closing(hour))))
                for hour, quantity in self.changes(material)
            )
            for interval in self.intervals:
                hours = self.end(interval) - self._opens(interval)
                yield (
                    material,
                    interval,
                    (self.stock[material, interval] * hours - early.get(interval, 0)) / 24,
                )

    def unit_days_below_safety(self, material: str) -> float:
        """How far and how long the store is below its safety stock."""
        changes = summed(self.changes(material))
        hours = {self.now, self.last_hour, *changes, *self._limits.safety_changes(self.site, material)}
        below = level = 0.0
        for hour, until in pairwise(sorted(hour for hour in hours if hour <= self.last_hour)):
            level += changes.get(hour, 0.0)
            below += max(0.0, self._limits.safety_stock(self.site, material, hour) - level) * (until - hour)
        return below / 24

    def changes(self, material: str) -> list[Move]:
        """The stock's movements within the horizon. A lot leaves when it expires."""
        moves = [
            (e.hour, e.quantity if e.kind == "in" else -e.quantity) for e in self.events.get(material, ())
        ]
        if material in self.lots:
            moves += [(hour, -quantity) for hour, quantity in self.lots[material].expiries]
        return [(hour, quantity) for hour, quantity in moves if self.closing(hour) <= self.horizon]

    def minimum_is_waived(self, line: str, task: str, first: bool, last: bool) -> bool:
        """The enterprise may end a campaign that is under way, and may carry one on after the horizon."""
        if self.targets is None:
            return False
        state = next((row for row in self.case.lines if (row.site, row.line) == (self.site, line)), None)
        if first and state and state.last_task == task and (state.last_batches or state.last_start):
            return True
        orders = [order for order in self.targets.orders if order.kind == "make" and order.line == line]
        batches = [work for order in orders for work in self.dated.batches_of(order)] if last else []
        following = [(work.start, work.task) for work in batches if later(work.start, self.last_hour)]
        return bool(following) and min(following)[1] == task

    def _opens(self, interval: int) -> float:
        return max(self.now, self.end(interval - 1))

    def _claims(self) -> Iterator[Claim]:
        for need in self._needs:
            if need.site == self.site:
                waits = self.settings.unmet_demand == "backlog"
                yield Claim(
                    self.site, need.material, need.due, need.order, need.quantity, need.penalty, waits
                )
        for row in self.targets.outbound if self.targets else ():
            yield Claim(
                destination=row.destination,
                material=row.material,
                due=max(self.now, self.hour(row.leaves)),
                order=row.order,
                quantity=row.quantity,
                penalty=row.late_penalty,
                waits=row.may_be_late,
                good_until=self.hour(row.expires),
            )

    def _service(self) -> DatedService:
        return DatedService(self, self.claims, self.plan.dispatches)

    def _life_starts(self, row: Stock) -> float:
        """A receipt was sent by the quickest lane into the site, though not before the present."""
        lanes = [lane for key, lane in self.dated.lanes.items() if key[1:] == (self.site, row.material)]
        return max(self.now, self.hour(row.arrives) - 24 * min((lane.lead_days for lane in lanes), default=0))
