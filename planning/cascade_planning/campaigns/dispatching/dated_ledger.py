"""The ledger under format 2: goods leave when due or as soon as they can, and costs accrue hourly."""

from collections import defaultdict
from itertools import chain

from cascade_planning.campaigns.data.orders import Commitment
from cascade_planning.campaigns.data.safety import Levels
from cascade_planning.campaigns.data.seconds import SECOND, snapped
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.inventory import TOLERANCE, LoggedInventory
from cascade_planning.campaigns.dispatching.ledger import Ledger, Sent
from cascade_planning.campaigns.dispatching.reserves import Reserves

BACKLOG = -1
"""The argument of `deliver` at an hour when nothing new is due."""
ROUNDING_ERROR = 1e-7
"""What a commitment may lack and still be met, per hundred units. Orders have rounded quantities."""


class DatedLedger(Ledger):
    """With `reserves`, stock is kept back for later demand that ranks higher."""

    inventory_type = LoggedInventory
    inventory: LoggedInventory

    def __init__(self, site: Site, reserves: Reserves | None = None) -> None:
        super().__init__(site)
        self.waiting: dict[str, list[int]] = {}
        """By material, the places of the commitments that are due and not yet met."""
        self.wanting: set[str] = set()
        """The materials that have been short of demand or of their closing stock."""
        self.holding = 0.0
        self.below_safety: dict[str, float] = {}
        """Units times days, by material."""
        self.closing_lots: dict[str, list[tuple[float, float]]] = {}
        """Under targets, the expiry and quantity of each lot at the horizon."""
        self.closing_released: dict[str, float] = {}
        self._reserves = reserves
        self._left = [one.quantity for one in site.commitments]
        self._carried: defaultdict[tuple[str, str, int], float] = defaultdict(float)
        self._gone: defaultdict[tuple[str, str], float] = defaultdict(float)
        self._short: defaultdict[str, float] = defaultdict(float)
        self._waste_sites = {name for name, row in site.sites.items() if row.kind == "waste"}

    def delivery_times(self) -> list[tuple[float, int]]:
        """The due times, and the first second of each interval if a full lane may have held goods back."""
        site = self.site
        times = [(hour, number) for number, (hour, _) in enumerate(site.due_together)]
        if site.has_lane_limits:
            times += [(snapped(site.grid.end(t) + SECOND), BACKLOG) for t in site.closings[:-1]]
        return times

    def deliver(self, group: int, /) -> None:
        """Serve what waits, and one of the site's groups of commitments that are due together."""
        site, waiting = self.site, self.waiting
        if group == BACKLOG:
            now, materials = snapped(self.inventory.now), list(waiting)
        else:
            now, numbers = site.due_together[group]
            for number in numbers:
                waiting.setdefault(site.commitments[number].material, []).append(number)
            materials = list(dict.fromkeys(site.commitments[number].material for number in numbers))
        interval = site.interval_at(now)
        for material in materials:
            self._serve(material, now, interval)
        if group != BACKLOG:
            for number in site.due_together[group][1]:
                if self._left[number]:
                    self._miss(number, interval)

    def close(self, interval: int) -> None:
        """Record the interval's outflows and shortfalls. The last also settles what has accrued."""
        site, end = self.site, self.site.grid.end(interval)
        for number in chain.from_iterable(self.waiting.values()):
            self._fall_short(site.commitments[number], self._left[number], interval, end)
        self.outflows += [(material, interval, kind, gone) for (material, kind), gone in self._gone.items()]
        self.shortfalls += [
            ("delivery", material, interval, short) for material, short in self._short.items()
        ]
        if self._short:
            self.slips.update(t for t in site.intervals if site.interval_of(t) == interval)
        self._gone.clear()
        self._short.clear()
        super().close(interval)
        if interval == site.closings[-1]:
            self._settle_backlog()
            self._settle_stock()

    def _serve(self, material: str, now: float, interval: int) -> None:
        """Within a rank the oldest goes first. What cannot wait has had its chance, and leaves the queue."""
        site, left, queue = self.site, self._left, self.waiting[material]
        if len(queue) > 1 and site.alone:
            queue.sort(key=site.ranks.__getitem__)
        stocked = not site.stores[material].on_demand
        for number in queue:
            if stocked and self.inventory.level[material] <= TOLERANCE:
                break
            self._send_part(number, now, interval)
        queue[:] = [number for number in queue if left[number] and site.commitments[number].terms.backlogs]
        if not queue:
            del self.waiting[material]

    def _send_part(self, number: int, now: float, interval: int) -> None:
        site, one = self.site, self.site.commitments[number]
        material, terms = one.material, one.terms
        lane = terms.destination, material, interval
        wanted = min(self._left[number], terms.lane_capacity - self._carried.get(lane, 0.0) + TOLERANCE / 2)
        good_until = max(one.good_until, now + terms.lead_hours + terms.life_hours)
        if site.stores[material].on_demand:
            lots = [(now + site.life(material), wanted)]
        else:
            if self._reserves:
                wanted = min(
                    wanted, self._reserves.spare(self.inventory, number, self._keeps_back(material, terms))
                )
            lots = self.inventory.take(material, wanted, now, good_until) if wanted > TOLERANCE else []
        sent = sum(quantity for _, quantity in lots)
        if not sent or wanted <= TOLERANCE:
            return
        self.dispatches.append(Sent(material, interval, terms.destination, lots, now, one))
        self._carried[lane] += sent
        self._gone[material, "waste" if terms.destination in self._waste_sites else "demand"] += sent
        self.sales += site.price(material) * sent
        rest = self._left[number] - sent
        self._left[number] = rest if rest > ROUNDING_ERROR * (1 + one.quantity / 100) else 0.0
        if now > one.due + SECOND / 2:
            self._fall_short(one, sent, interval, now)
            self._charge_wait(one, sent, now)

    def _miss(self, number: int, interval: int) -> None:
        """A commitment is not met on time."""
        one, missing = self.site.commitments[number], self._left[number]
        self.wanting.add(one.material)
        self.unmet += missing
        self.precedence += one.terms.weight * missing
        self.violation += missing * one.terms.required
        if not one.terms.backlogs:
            self.costs += one.terms.penalty * missing
            self._fall_short(one, missing, interval, one.due)

    def _fall_short(self, one: Commitment, quantity: float, interval: int, until: float) -> None:
        self._short[one.material] += quantity
        due, wait = self.waits.get((one.material, interval), (one.due, 0.0))
        self.waits[one.material, interval] = min(due, one.due), max(wait, until - one.due)

    def _charge_wait(self, one: Commitment, quantity: float, until: float) -> None:
        site = self.site
        self.costs += one.terms.penalty * quantity * (self._intervals_to(until) - self._intervals_to(one.due))
        self.precedence += one.terms.weight * quantity * (until - one.due) / (site.horizon - site.grid.now)

    def _intervals_to(self, hour: float) -> float:
        grid = self.site.grid
        interval = grid.first_ending_from(hour)
        return interval - (grid.end(interval) - hour) / grid.hours(interval)

    def _settle_backlog(self) -> None:
        """What is still owed waits on after the horizon, so the search is charged an interval more for it."""
        site = self.site
        for number in chain.from_iterable(self.waiting.values()):
            one, left = site.commitments[number], self._left[number]
            self._charge_wait(one, left, site.horizon)
            self.precedence += left * (one.terms.weight - site.weights.costs * one.terms.penalty)
        self.waiting.clear()

    def _settle_stock(self) -> None:
        site, changes = self.site, self.inventory.changes
        for material, store in self._stores:
            if store.holding_cost:
                held = sum(quantity * (site.horizon - hour) for hour, quantity in changes[material])
                self.holding += store.holding_cost * held / 24
            if material in site.safety:
                below = unit_days_below(changes[material], site.safety[material], site.horizon)
                self.below_safety[material] = below
                self.costs += store.safety_penalty * below
                self.precedence += site.safety_weights.get(material, 0.0) * below
            if site.follows_orders:
                self.closing_lots[material] = self.inventory.lots(material)
                self.closing_released[material] = self.inventory.usable(material, site.horizon, 0.0)
        self.costs += self.holding

    def _charge_closing_stock(self) -> None:
        super()._charge_closing_stock()
        level = self.inventory.level
        self.wanting.update(m for m, store in self._stores if level[m] < store.closing_stock - TOLERANCE)


def unit_days_below(changes: list[tuple[float, float]], levels: Levels, until: float) -> float:
    """The integral of how far a stock, given by its changes, is below these levels."""
    steps, before = [(hour, -quantity) for hour, quantity in changes], 0.0
    for hour, level in levels:
        steps.append((hour, level - before))
        before = level
    below = lacking = since = 0.0
    for hour, change in sorted(steps):
        if hour >= until:
            break
        if lacking > TOLERANCE:
            below += lacking * (hour - since)
        lacking, since = lacking + change, hour
    return (below + (lacking * (until - since) if lacking > TOLERANCE else 0.0)) / 24
