"""A campaign plan replayed batch by batch."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from typing import Protocol

from cascade_planning.audit.campaigns.inventory import Event, LotReplay
from cascade_planning.audit.report import indexed, summed
from cascade_planning.audit.shared.demand import Order, Service, Slot
from cascade_planning.audit.shared.facts import Facts
from cascade_planning.audit.shared.sequences import under_way
from cascade_planning.audit.shared.timeline import Move, Work, in_a_row
from cascade_schemas.campaigns import Campaign, CampaignPlan, Dispatch, Outsourced
from cascade_schemas.case import Case
from cascade_schemas.rows import LineTask, Stock
from cascade_schemas.targets import ProductionTarget, SiteTargets

YEAR_HOURS = 366 * 24


class Served(Protocol):
    """Deliveries replayed against what is due: what is short, what that costs, and what is sent unasked."""

    short: dict[Slot, float]
    penalties: dict[Slot, float]
    excess: dict[Slot, float]

    @property
    def level(self) -> float:
        """The share that is on time."""


def _or_infinity(limit: float | None) -> float:
    return math.inf if limit is None else limit


def batches_of(facts: Facts, plan: CampaignPlan) -> list[Work]:
    """Every batch of the campaigns whose task and mode the case has."""
    batches = []
    for row in plan.campaigns:
        spec = facts.spec(row.site, row.line, row.task, row.mode)
        if spec:
            batches += in_a_row(spec, row.mode, row.start_hour, row.batches)
    return batches


class SiteReplay(Facts):
    """One site's plan. `horizon` is the last interval that the site plans, and `last_of_all` the case's."""

    dispatches_waste = False
    """Whether what goes to waste sites is among the dispatches."""

    def __init__(self, case: Case, site: str, targets: SiteTargets | None, plan: CampaignPlan) -> None:
        super().__init__(case)
        self.site, self.targets, self.plan = site, targets, plan
        self.place_downtime(plan)
        self.last_of_all = self.horizon
        if case.settings.campaign_intervals:
            self.horizon = min(self.horizon, self.first - 1 + case.settings.campaign_intervals)
        elif targets is not None:
            year_end = self.end(self.first - 1) + YEAR_HOURS
            self.horizon = max(self.first, sum(self.end(t + 1) <= year_end for t in range(self.horizon)))
        self.intervals = range(self.first, self.horizon + 1)
        self.line_names = sorted({line for owner, line, _ in self.line_tasks if owner == site})

    def replay(self) -> None:
        """Only for a plan whose rows all name things that exist."""
        plan = self.plan
        self.lines = indexed(sorted(plan.campaigns, key=lambda row: row.start_hour), lambda row: row.line)
        """Each line's campaigns, in order."""
        self.work = batches_of(self, plan)
        self.finished = summed(((w.equipment, w.task, self.closing(w.end)), 1.0) for w in self.work)
        """Batches by line, task and the interval in which they end."""
        self._replay_materials()
        self.service = self._service()
        self.behind = self._behind()
        """Batches behind the production targets, by line, task and interval."""

    def spec_of(self, row: Campaign) -> LineTask:
        """The campaign's task as it runs in its mode."""
        spec = self.spec(row.site, row.line, row.task, row.mode)
        assert spec is not None
        return spec

    def sequence(self, line: str) -> list[tuple[str, Campaign]]:
        """Each campaign of a line, after the task that went before it."""
        last_tasks = {row.line: row.last_task for row in self.case.lines if row.site == self.site}
        before = [last_tasks.get(line, ""), *(row.task for row in self.lines[line])]
        return list(zip(before, self.lines[line], strict=False))

    def under_way(self) -> list[Work]:
        """Each line's batches that began before the present, the latest last."""
        return under_way(self, self.site)

    def orders(self) -> list[Order]:
        """The outbound commitments within the horizon, or with no targets the site's own demand."""
        if self.targets is not None:
            rows = [row for row in self.targets.outbound if row.late_penalty and row.quantity]
            orders = [(r.destination, r.material, r.interval, r.quantity, r.late_penalty) for r in rows]
        else:
            orders = [
                (row.site, row.material, self.containing(self.hour(row.date)), row.quantity, row.penalty)
                for row in self.case.demand
                if row.site == self.site
            ]
        return [order for order in orders if order[2] in self.intervals]

    def production_targets(self) -> list[ProductionTarget]:
        """Those within the horizon."""
        rows = self.targets.production_targets if self.targets else ()
        return [row for row in rows if row.interval in self.intervals]

    def expiry(self, moment: datetime | None) -> float:
        """The hour of an expiry date, which is infinite if there is none."""
        return math.inf if moment is None else self.hour(moment)

    def life(self, material: str) -> float:
        """The shelf life in hours, which is infinite if there is none."""
        days = self.materials[material].shelf_life_days
        return math.inf if days is None else 24 * days

    def leaves(self, row: Dispatch) -> float:
        """The hour of a dispatch."""
        return self.end(row.interval)

    def bought_at(self, row: Outsourced) -> float:
        """The hour at which a contractor's goods arrive."""
        return max(self.now, self.end(row.interval - 1))

    def capacity(self, material: str, interval: int) -> float:
        """What the store may hold at the interval's end."""
        return _or_infinity(self.store(self.site, material).capacity)

    def max_batches(self, line: str, task: str, interval: int) -> float:
        """The most batches that may end in the interval."""
        return _or_infinity(self.line_tasks[self.site, line, task].max_batches)

    def may_outsource(self, material: str, interval: int) -> float:
        """The most that the contractor may bring in the interval."""
        rows = (row for row in self.case.outsourcing if (row.site, row.material) == (self.site, material))
        return _or_infinity(next(rows).capacity)

    def unit_days_held(self) -> Iterator[tuple[str, int, float]]:
        """By material and interval. All is held as it is at the interval's end."""
        for (material, interval), level in self.stock.items():
            yield material, interval, self.days(interval) * level

    def unit_days_below_safety(self, material: str) -> float:
        """How far and how long the store is below its safety stock."""
        wanted = self.store(self.site, material).safety_stock
        below = ((t, wanted - self.stock.get((material, t), 0.0)) for t in self.intervals)
        return sum(self.days(interval) * max(0.0, quantity) for interval, quantity in below)

    def minimum_is_waived(self, line: str, task: str, first: bool, last: bool) -> bool:
        """Whether the line's first or last campaign is part of one that the site does not plan."""
        return False

    def _service(self) -> Served:
        sent = summed(((r.destination, r.material, r.interval), r.quantity) for r in self.plan.dispatches)
        return Service(self.orders(), sent, self.horizon, self._backlogging())

    def _backlogging(self) -> set[str]:
        """The destinations whose unmet orders wait."""
        if self.targets is not None:
            return {row.destination for row in self.targets.outbound if row.may_be_late}
        return {self.site} if self.settings.unmet_demand == "backlog" else set()

    def _replay_materials(self) -> None:
        events: defaultdict[str, list[Event]] = defaultdict(list)
        for material, event in chain(self._receipts(), self._production(), self._outflows()):
            if not self.store(self.site, material).on_demand:
                events[material].append(event)
        self.moves: dict[str, list[Move]] = {}
        self.lots: dict[str, LotReplay] = {}
        """Of the materials that expire or await release."""
        write_offs = [Event(self.end(interval), "expire") for interval in self.intervals]
        for material, own in events.items():
            self.moves[material] = [(e.hour, e.quantity if e.kind == "in" else -e.quantity) for e in own]
            if any(e.kind == "in" and (e.expires < math.inf or e.released > e.hour) for e in own):
                self.lots[material] = LotReplay([*own, *write_offs])
        for row in self.plan.deliveries:
            if row.kind == "expired":
                self.moves.setdefault(row.material, []).append((self.end(row.interval), -row.quantity))
        self.events = events
        self.stock = self._closing_stocks()
        """By material and interval."""

    def _closing_stocks(self) -> dict[tuple[str, int], float]:
        stock = {}
        for material, moves in self.moves.items():
            changes, level = summed((self.closing(hour), amount) for hour, amount in moves), 0.0
            for interval in self.intervals:
                level += changes.get(interval, 0.0)
                stock[material, interval] = level
        return stock

    def _life_starts(self, row: Stock) -> float:
        """For opening stock with no expiry date."""
        return self.now

    def _receipts(self) -> Iterator[tuple[str, Event]]:
        for row in self.case.stock:
            if row.site != self.site:
                continue
            expires = self._life_starts(row) + self.life(row.material)
            if row.expires:
                expires = self.hour(datetime.fromordinal(row.expires.toordinal())) + row.expiry_hour
            yield row.material, Event(max(self.now, self.hour(row.arrives)), "in", row.quantity, expires)
        for arrival in self.plan.arrivals:
            hour, expires = max(self.now, self.hour(arrival.arrives)), self.expiry(arrival.expires)
            yield arrival.material, Event(hour, "in", arrival.quantity, expires, self.hour(arrival.released))
        for bought in self.plan.outsourced:
            hour = self.bought_at(bought)
            yield (
                bought.material,
                Event(hour, "in", bought.quantity, hour + self.life(bought.material), hour),
            )

    def _production(self) -> Iterator[tuple[str, Event]]:
        for work in self.work:
            for material, ratio in self.recipes[work.task]:
                if ratio < 0:
                    yield material, Event(work.start, "use", -ratio * work.size)
                else:
                    expires = work.end + self.life(material)
                    released = work.end + 24 * self.materials[material].qc_days
                    yield material, Event(work.end, "in", ratio * work.size * work.good, expires, released)

    def _outflows(self) -> Iterator[tuple[str, Event]]:
        for sent in self.plan.dispatches:
            hour = self.leaves(sent)
            yield sent.material, Event(hour, "dispatch", sent.quantity, self.expiry(sent.expires))
        for row in self.plan.deliveries:
            if row.kind == "overflow" or (row.kind == "waste" and not self.dispatches_waste):
                yield row.material, Event(self.end(row.interval), "scrap", row.quantity)

    def _behind(self) -> dict[tuple[str, str, int], float]:
        due = summed(((row.line, row.task, row.interval), row.batches) for row in self.production_targets())
        behind = {}
        for line, task in dict.fromkeys(key[:2] for key in due):
            lag = 0.0
            for interval in self.intervals:
                lag += due.get((line, task, interval), 0) - self.finished.get((line, task, interval), 0)
                if lag > 0:
                    behind[line, task, interval] = lag
        return behind
