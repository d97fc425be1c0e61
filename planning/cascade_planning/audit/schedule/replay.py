"""A schedule replayed transfer by transfer."""

from collections import defaultdict
from datetime import timedelta
from typing import TypeVar

from cascade_planning.audit.campaigns.replay import batches_of
from cascade_planning.audit.report import later, summed
from cascade_planning.audit.shared.facts import Facts
from cascade_planning.audit.shared.timeline import Move, Work
from cascade_schemas.campaigns import Campaign, CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.schedule import Batch, Schedule, TankUse, Transfer

Timed = TypeVar("Timed", Batch, Transfer, Campaign, TankUse)


def _earlier(rows: tuple[Timed, ...], hours: float) -> tuple[Timed, ...]:
    return tuple(
        r.model_copy(update={"start_hour": r.start_hour - hours, "end_hour": r.end_hour - hours})
        for r in rows
    )


class UnitReplay(Facts):
    """Its hours count from the present."""

    def __init__(
        self,
        case: Case,
        site: str,
        plan: Schedule,
        campaigns: CampaignPlan | None,
    ) -> None:
        super().__init__(case)
        now, self.now = self.now, 0.0
        self.midnight += timedelta(hours=now)
        plan = plan.model_copy(
            update={name: _earlier(getattr(plan, name), now) for name in ("batches", "transfers", "tank_use")}
        )
        campaigns = campaigns and campaigns.model_copy(
            update={"campaigns": _earlier(campaigns.campaigns, now)}
        )
        self.place_downtime(campaigns or CampaignPlan())
        self.site, self.plan, self.alone = site, plan, campaigns is None
        self.steps = {(row.unit, row.task): row for row in case.unit_tasks if row.site == site}
        self.line_steps = {key[1:]: row for key, row in self.line_tasks.items() if key[0] == site}
        self.running = {row.unit: row for row in case.running_batches if row.site == site}
        self.aim = self.settings.schedule_objective if campaigns is None else "makespan"
        self.limit = self.settings.schedule_hours
        near = (
            [work for work in batches_of(self, campaigns) if work.start < self.limit - 1e-7]
            if campaigns
            else []
        )
        self.expected = summed(
            pair for work in near for pair in self.useful_output(work.task, work.size * work.good)
        )
        if campaigns is not None:
            self.limit = max(
                [self.limit, *(w.end for w in near), *(r.remaining_hours for r in self.running.values())]
            )
        self.transfers: defaultdict[str, list[Transfer]] = defaultdict(list)
        self.moves: defaultdict[str, list[Move]] = defaultdict(list)
        self.usable: defaultdict[str, list[Move]] = defaultdict(list)
        """The same, with outputs counted from their release by quality control."""
        self._supply(campaigns)
        for row in plan.transfers:
            self.transfers[row.batch].append(row)
            hour = row.start_hour if row.quantity < 0 else row.end_hour
            tested = row.quantity > 0 and row.material in self.materials
            self._move(
                row.material, hour, row.quantity, 24 * self.materials[row.material].qc_days if tested else 0
            )
        self.units: defaultdict[str, list[Batch]] = defaultdict(list)
        for batch in sorted(plan.batches, key=lambda batch: batch.start_hour):
            self.units[batch.unit].append(batch)
        self.makespan = self._makespan()
        self.last_instant = self.makespan if self.aim == "makespan" else self.limit

    def work(self, batch: Batch) -> Work:
        spec = self.spec(self.site, batch.unit, batch.task, batch.mode)
        hours = max(0.0, batch.start_hour), batch.end_hour
        return Work(batch.unit, batch.task, batch.size, *hours, batch.mode, spec.yield_rate if spec else 1.0)

    def new_work(self) -> list[Work]:
        return [self.work(batch) for batch in self.plan.batches if not self.was_running(batch)]

    def useful_output(self, task: str, size: float) -> list[tuple[str, float]]:
        return [(m, ratio * size) for m, ratio in self.recipes[task] if ratio > 0 and not self.is_waste(m)]

    def is_waste(self, material: str) -> bool:
        lanes = (lane for lane in self.case.lanes if (lane.origin, lane.material) == (self.site, material))
        return any(self.sites[lane.destination].kind == "waste" for lane in lanes)

    def on_a_line(self, batch: Batch) -> bool:
        return (batch.unit, batch.task) in self.line_steps

    def was_running(self, batch: Batch) -> bool:
        return batch.unit in self.running and batch is self.units[batch.unit][0]

    def occupies(self, batch: Batch) -> tuple[float, float]:
        rows = self.transfers[batch.batch]
        return min([batch.start_hour, *(r.start_hour for r in rows)]), max(
            [batch.end_hour, *(r.end_hour for r in rows)]
        )

    def demand(self) -> dict[str, float]:
        rows = self.case.demand if self.alone and self.aim == "makespan" else ()
        kept = (
            row for row in rows if row.site == self.site and not self.store(self.site, row.material).on_demand
        )
        return summed((row.material, row.quantity) for row in kept)

    def stock_at(self, material: str, hour: float) -> float:
        return sum(quantity for at, quantity in self.moves[material] if not later(at, hour))

    def _move(self, material: str, hour: float, quantity: float, wait: float = 0.0) -> None:
        self.moves[material].append((hour, quantity))
        self.usable[material].append((hour + wait, quantity))

    def _supply(self, campaigns: CampaignPlan | None) -> None:
        for row in (row for row in self.case.stock if row.site == self.site):
            self._move(row.material, max(0.0, self.hour(row.arrives)), row.quantity)
        inbound = [(r.material, r.released, r.quantity) for r in (campaigns.arrivals if campaigns else ())]
        inbound += [(r.material, r.arrives, r.quantity) for r in (campaigns.outsourced if campaigns else ())]
        self.inbound = {material for material, _, _ in inbound}
        for material, moment, quantity in inbound:
            self._move(material, max(0.0, self.hour(moment)), quantity)
        orders = self.case.due_orders if self.alone else ()
        self.orders = [r for r in orders if r.site == self.site and 0 <= self.hour(r.due) <= self.limit]
        for order in self.orders:
            self._move(order.material, self.hour(order.due), -order.quantity)

    def _makespan(self) -> float:
        """Demand may have to wait for a delivery that comes after the last batch."""
        end = max((self.occupies(batch)[1] for batch in self.plan.batches), default=0.0)
        for material, wanted in self.demand().items():
            hours = sorted({end, *(hour for hour, _ in self.moves[material] if end < hour <= self.limit)})
            end = next(
                (hour for hour in hours if self.stock_at(material, hour) >= wanted * (1 - 1e-7) - 1e-5), end
            )
        return end
