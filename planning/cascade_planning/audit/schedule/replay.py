"""A schedule replayed transfer by transfer."""

from collections import defaultdict
from datetime import time, timedelta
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
        row.model_copy(update={"start_hour": row.start_hour - hours, "end_hour": row.end_hour - hours})
        for row in rows
    )


class ScheduleReplay(Facts):
    """A site's schedule beside the facts of its case. Its hours count from the present."""

    def __init__(self, case: Case, site: str, plan: Schedule, campaigns: CampaignPlan | None) -> None:
        super().__init__(case)
        now, self.now = self.now, 0.0
        self.midnight += timedelta(hours=now)
        self.site = site
        tables = {name: _earlier(getattr(plan, name), now) for name in ("batches", "transfers", "tank_use")}
        self.plan = plan.model_copy(update=tables)
        self.follows_campaigns = campaigns is not None
        self.unit_tasks = {(row.unit, row.task): row for row in case.unit_tasks if row.site == site}
        self.own_line_tasks = {key[1:]: row for key, row in self.line_tasks.items() if key[0] == site}
        self._unit_ratios = {row.identity()[1:]: row.ratio for row in case.unit_recipes if row.site == site}
        self.running = {row.unit: row for row in case.running_batches if row.site == site}
        self.objective = self.settings.schedule_objective
        self.last_hour = self.settings.schedule_hours
        """The schedule's horizon."""
        self.expected: dict[str, float] = {}
        """The output that the campaigns count on."""
        self.delivered: set[str] = set()
        """The materials that the campaigns have delivered."""
        self.moves: defaultdict[str, list[Move]] = defaultdict(list)
        self.usable: defaultdict[str, list[Move]] = defaultdict(list)
        """The same, with outputs counted from their release by quality control."""
        self._add_stock()
        if campaigns is None:
            self.place_downtime(CampaignPlan())
            self._add_orders()
        else:
            self._follow(campaigns.model_copy(update={"campaigns": _earlier(campaigns.campaigns, now)}))
        self.transfers: defaultdict[str, list[Transfer]] = defaultdict(list)
        """By batch."""
        self._add_transfers()
        self.units: defaultdict[str, list[Batch]] = defaultdict(list)
        """Each one's batches, in order."""
        for batch in sorted(self.plan.batches, key=lambda batch: batch.start_hour):
            self.units[batch.unit].append(batch)
        self.makespan = self._makespan()
        self.last_instant = self.makespan if self.objective == "makespan" else self.last_hour

    def work(self, batch: Batch) -> Work:
        """The part of a batch that is still to come."""
        spec = self.spec(self.site, batch.unit, batch.task, batch.mode)
        hours = max(0.0, batch.start_hour), batch.end_hour
        return Work(batch.unit, batch.task, batch.size, *hours, batch.mode, spec.yield_rate if spec else 1.0)

    def new_work(self) -> list[Work]:
        """The batches that are not yet running."""
        return [self.work(batch) for batch in self.plan.batches if not self.was_running(batch)]

    def recipe_on(self, equipment: str, task: str) -> list[tuple[str, float]]:
        """The task's materials and ratios, with a unit's own in place of the usual ones."""
        return [
            (material, self._unit_ratios.get((equipment, task, material, ratio > 0), ratio))
            for material, ratio in self.recipes[task]
        ]

    def useful_output(self, equipment: str, task: str, size: float) -> list[tuple[str, float]]:
        """What a batch gives, other than waste."""
        outputs = []
        for material, ratio in self.recipe_on(equipment, task):
            if ratio > 0 and not self.is_waste(material):
                outputs.append((material, ratio * size))
        return outputs

    def is_waste(self, material: str) -> bool:
        """Whether the site can send it to a waste site."""
        lanes = (lane for lane in self.case.lanes if (lane.origin, lane.material) == (self.site, material))
        return any(self.sites[lane.destination].kind == "waste" for lane in lanes)

    def on_a_line(self, batch: Batch) -> bool:
        """Whether its equipment is a line and not a unit."""
        return (batch.unit, batch.task) in self.own_line_tasks

    def was_running(self, batch: Batch) -> bool:
        """Whether it stands for the batch that its unit is running at present."""
        return batch.unit in self.running and batch is self.units[batch.unit][0]

    def occupies(self, batch: Batch) -> tuple[float, float]:
        """From its first transfer to its last."""
        rows: list[Batch | Transfer] = [batch, *self.transfers[batch.batch]]
        return min(row.start_hour for row in rows), max(row.end_hour for row in rows)

    def demand(self) -> dict[str, float]:
        """The stock to be reached by the makespan."""
        if self.follows_campaigns or self.objective != "makespan":
            return {}
        rows = [row for row in self.case.demand if row.site == self.site]
        stocked = [row for row in rows if not self.store(self.site, row.material).on_demand]
        return summed((row.material, row.quantity) for row in stocked)

    def stock_at(self, material: str, hour: float) -> float:
        """After everything that moves at this hour."""
        return sum(quantity for at, quantity in self.moves[material] if not later(at, hour))

    def _move(self, material: str, hour: float, quantity: float, held: float = 0.0) -> None:
        self.moves[material].append((hour, quantity))
        self.usable[material].append((hour + held, quantity))

    def _add_stock(self) -> None:
        for row in self.case.stock:
            if row.site == self.site:
                self._move(row.material, max(0.0, self.hour(row.arrives)), row.quantity)

    def _add_orders(self) -> None:
        for order in self.case.due_orders:
            whole_day = self.settings.dated and order.due.time() == time.min
            hour = self.hour(order.due + timedelta(days=whole_day))
            if order.site == self.site and 0 <= hour <= self.last_hour:
                self._move(order.material, hour, -order.quantity)

    def _follow(self, campaigns: CampaignPlan) -> None:
        """The horizon stretches to the end of every batch that starts within it."""
        self.objective = "makespan"
        self.place_downtime(campaigns)
        near = [work for work in batches_of(self, campaigns) if work.start < self.last_hour - 1e-7]
        outputs = []
        for work in near:
            outputs += self.useful_output(work.equipment, work.task, work.size * work.good)
        self.expected = summed(outputs)
        ends = [work.end for work in near] + [row.remaining_hours for row in self.running.values()]
        self.last_hour = max([self.last_hour, *ends])
        deliveries = [(row.material, row.released, row.quantity) for row in campaigns.arrivals]
        deliveries += [(row.material, row.arrives, row.quantity) for row in campaigns.outsourced]
        for material, moment, quantity in deliveries:
            self.delivered.add(material)
            self._move(material, max(0.0, self.hour(moment)), quantity)

    def _add_transfers(self) -> None:
        for row in self.plan.transfers:
            self.transfers[row.batch].append(row)
            tested = row.quantity > 0 and row.material in self.materials
            held = 24 * self.materials[row.material].qc_days if tested else 0.0
            self._move(row.material, row.start_hour if row.quantity < 0 else row.end_hour, row.quantity, held)

    def _makespan(self) -> float:
        """Demand may have to wait for a delivery that comes after the last batch."""
        end = max((self.occupies(batch)[1] for batch in self.plan.batches), default=0.0)
        for material, wanted in self.demand().items():
            deliveries = [hour for hour, _ in self.moves[material] if end < hour <= self.last_hour]
            for hour in [end, *sorted(deliveries)]:
                if self.stock_at(material, hour) >= wanted * (1 - 1e-7) - 1e-5:
                    end = hour
                    break
        return end


def named(batch: Batch) -> str:
    """A batch as a breach names it."""
    return f"{batch.batch} ({batch.task} on {batch.unit})"
