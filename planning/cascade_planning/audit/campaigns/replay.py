"""A campaign plan replayed batch by batch."""

import math
from collections import defaultdict
from datetime import datetime

from cascade_planning.audit.campaigns.inventory import Event, Shelf
from cascade_planning.audit.report import summed
from cascade_planning.audit.shared.demand import Order, Service
from cascade_planning.audit.shared.facts import Facts
from cascade_planning.audit.shared.timeline import Move, Work, in_a_row
from cascade_schemas.campaigns import Campaign, CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.rows import LineTask
from cascade_schemas.targets import SiteTargets


def batches_of(facts: Facts, plan: CampaignPlan) -> list[Work]:
    return [
        work
        for row in plan.campaigns
        if (spec := facts.spec(row.site, row.line, row.task, row.mode))
        for work in in_a_row(spec, row.mode, row.start_hour, row.batches)
    ]


class SiteReplay(Facts):
    def __init__(self, case: Case, site: str, targets: SiteTargets | None, plan: CampaignPlan) -> None:
        super().__init__(case)
        self.site, self.targets, self.plan = site, targets, plan
        self.place_downtime(plan)
        self.last_of_all = self.horizon
        if asked := case.settings.campaign_intervals:
            self.horizon = min(self.horizon, self.first - 1 + asked)
        elif targets is not None:
            year_end = self.end(self.first - 1) + 366 * 24
            self.horizon = max(self.first, sum(self.end(t + 1) <= year_end for t in range(self.horizon)))
        self.intervals = range(self.first, self.horizon + 1)

    def replay(self) -> None:
        """Only for a plan whose rows all name things that exist."""
        self.lines: defaultdict[str, list[Campaign]] = defaultdict(list)
        for row in sorted(self.plan.campaigns, key=lambda row: row.start_hour):
            self.lines[row.line].append(row)
        self.work = batches_of(self, self.plan)
        self.finished = summed(((w.equipment, w.task, self.closing(w.end)), 1.0) for w in self.work)
        events = {m: rows for m, rows in self._events().items() if not self.store(self.site, m).on_demand}
        self.moves: dict[str, list[Move]] = {
            material: [(e.hour, e.quantity if e.kind == "in" else -e.quantity) for e in rows]
            for material, rows in events.items()
        }
        self.shelves = {
            material: Shelf([*rows, *(Event(self.end(t), "expire") for t in self.intervals)])
            for material, rows in events.items()
            if any(e.kind == "in" and (e.expires < math.inf or e.released > e.hour) for e in rows)
        }
        for sent in (sent for sent in self.plan.deliveries if sent.kind == "expired"):
            self.moves.setdefault(sent.material, []).append((self.end(sent.interval), -sent.quantity))
        self.stock: dict[tuple[str, int], float] = {}
        for material, moves in self.moves.items():
            changes, level = summed((self.closing(hour), amount) for hour, amount in moves), 0.0
            for interval in self.intervals:
                level = self.stock[material, interval] = level + changes.get(interval, 0.0)
        sent_to = summed(((r.destination, r.material, r.interval), r.quantity) for r in self.plan.dispatches)
        self.service = Service(self.orders(), sent_to, self.horizon, self._waits())
        self.behind = self._behind()

    def way(self, row: Campaign) -> LineTask:
        spec = self.spec(row.site, row.line, row.task, row.mode)
        assert spec is not None
        return spec

    def sequence(self, line: str) -> list[tuple[str, float, Campaign]]:
        """Each row of a line, after the task and end of the one before it."""
        rows = self.lines[line]
        last = next(
            (row.last_task for row in self.case.lines if (row.site, row.line) == (self.site, line)), ""
        )
        before = [(last, 0.0), *((row.task, row.end_hour) for row in rows)]
        return [(task, end, row) for (task, end), row in zip(before, rows, strict=False)]

    def under_way(self) -> list[Work]:
        """Each line's batches that began before the present, the latest last."""
        work = []
        for state in self.case.lines:
            spec = self.spec(state.site, state.line, state.last_task, state.last_mode)
            if state.site == self.site and state.last_start and spec:
                count = min(
                    max(1, state.last_batches), int((spec.processing_hours or 0) / spec.cycle_hours) + 1
                )
                first = self.hour(state.last_start) - (count - 1) * spec.cycle_hours
                work += in_a_row(spec, state.last_mode, first, count)
        return work

    def orders(self) -> list[Order]:
        if self.targets is not None:
            rows = (row for row in self.targets.outbound if row.late_penalty and row.quantity)
            orders = [(r.destination, r.material, r.interval, r.quantity, r.late_penalty) for r in rows]
        else:
            orders = [
                (row.site, row.material, self.containing(self.hour(row.date)), row.quantity, row.penalty)
                for row in self.case.demand
                if row.site == self.site
            ]
        return [order for order in orders if order[2] in self.intervals]

    def expiry(self, moment: datetime | None) -> float:
        return math.inf if moment is None else self.hour(moment)

    def _waits(self) -> set[str]:
        if self.targets is not None:
            return {row.destination for row in self.targets.outbound if row.may_be_late}
        return {self.site} if self.settings.unmet_demand == "backlog" else set()

    def _fresh(self, material: str, hour: float, quantity: float, tested: bool = False) -> Event:
        row = self.materials[material]
        life = math.inf if row.shelf_life_days is None else 24 * row.shelf_life_days
        return Event(hour, "in", quantity, hour + life, hour + 24 * row.qc_days * tested)

    def _events(self) -> dict[str, list[Event]]:
        events: defaultdict[str, list[Event]] = defaultdict(list)
        for row in (row for row in self.case.stock if row.site == self.site):
            expires = self._fresh(row.material, self.now, 0).expires
            if row.expires:
                expires = self.hour(datetime.fromordinal(row.expires.toordinal())) + 24
            events[row.material].append(
                Event(max(self.now, self.hour(row.arrives)), "in", row.quantity, expires)
            )
        for got in self.plan.arrivals:
            hour = max(self.now, self.hour(got.arrives))
            events[got.material].append(
                Event(hour, "in", got.quantity, self.expiry(got.expires), self.hour(got.released))
            )
        for bought in self.plan.outsourced:
            hour = max(self.now, self.end(bought.interval - 1))
            events[bought.material].append(self._fresh(bought.material, hour, bought.quantity))
        for work in self.work:
            for material, ratio in self.recipes[work.task]:
                made = self._fresh(material, work.end, ratio * work.size * work.good, tested=True)
                events[material].append(made if ratio > 0 else Event(work.start, "use", -ratio * work.size))
        for sent in self.plan.dispatches:
            events[sent.material].append(
                Event(self.end(sent.interval), "dispatch", sent.quantity, self.expiry(sent.expires))
            )
        for gone in (gone for gone in self.plan.deliveries if gone.kind in ("waste", "overflow")):
            events[gone.material].append(Event(self.end(gone.interval), "scrap", gone.quantity))
        return events

    def _behind(self) -> dict[tuple[str, str, int], float]:
        """Batches behind the production targets, by line, task and interval."""
        rows = self.targets.production_targets if self.targets else ()
        due = summed(((row.line, row.task, row.interval), row.batches) for row in rows)
        behind = {}
        for line, task in dict.fromkeys(key[:2] for key in due):
            lag = 0.0
            for interval in self.intervals:
                lag += due.get((line, task, interval), 0) - self.finished.get((line, task, interval), 0)
                if lag > 0:
                    behind[line, task, interval] = lag
        return behind
