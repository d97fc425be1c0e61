"""One site's facts, the same in shape whether it has targets or plans alone."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from cascade_planning.campaigns.data.line import Step
from cascade_planning.campaigns.data.orders import demand_classes
from cascade_planning.campaigns.data.reading import read_lines, read_movable_stops
from cascade_planning.campaigns.data.weights import MINIMISED, WEIGHTS
from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.campaigns import Arrival
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets

YEAR_HOURS = 366 * 24


class Supply(NamedTuple):
    """Opening stock, or goods that arrive. Times are hours."""

    hour: float
    material: str
    quantity: float
    released: float
    expires: float


class Site(Lookup):
    """A site's lines, resources, stores and demand. With no `targets` it plans alone, for its own demand.

    `arrivals` take the place of the targets' inbound goods.
    """

    def __init__(
        self, case: Case, name: str, targets: SiteTargets | None, arrivals: Sequence[Arrival] | None = None
    ) -> None:
        super().__init__(case)
        self.name = name
        self.alone = targets is None
        self.calendar = TimeGrid(case.settings)
        self.first = self.calendar.first
        self.last = self._last_interval()
        self.intervals = range(self.first, self.last + 1)
        self.horizon = self.calendar.end(self.last)

        self.objective = case.settings.campaign_objective if self.alone else "profit"
        self.weights = WEIGHTS[self.objective]
        self.minimises = self.objective in MINIMISED
        self.forbids_shortfall = self.alone and case.settings.unmet_demand == "forbid"
        self.has_closing_stock = self.alone and self.last == self.calendar.count
        """Under targets, closing stock is the enterprise plan's business."""

        self._set_equipment()
        self._set_targets(targets or SiteTargets())
        self.orders = demand_classes(case, name, targets, self.intervals)
        self.contractors = {row.material: row for row in case.outsourcing if row.site == name}
        inbound = promised_arrivals(targets or SiteTargets()) if arrivals is None else arrivals
        self.arrivals = [row for row in inbound if self.hour(row.arrives) <= self.horizon + INSTANT]
        self.supplies = self._supplies()
        self._set_stores()

    def price(self, material: str) -> float:
        """What a delivery earns. Under targets it earns nothing, and only lateness counts."""
        return self.materials[material].price if self.alone else 0.0

    def life(self, material: str) -> float:
        """The shelf life in hours, which is infinite for a material with no expiry."""
        days = self.materials[material].shelf_life_days
        return math.inf if days is None else 24 * days

    def opens(self, interval: int) -> float:
        """The hour at which the interval starts, or the present if that is later."""
        return max(self.calendar.now, self.calendar.start(interval))

    def may_buy(self, material: str, interval: int) -> float:
        """The most that the contractor can bring as the interval opens."""
        row = self.contractors[material]
        if self.opens(interval) + INSTANT < self.calendar.now + 24 * row.lead_days:
            return 0.0
        return min(math.inf if most is None else most for most in (row.capacity, row.total))

    def all_steps(self) -> list[Step]:
        """Every task of every line, in every mode."""
        return [step for line in self.lines for step in line.ways.values()]

    def lot_count(self) -> int:
        """How many lot sizes a plan chooses: one for each line, task and interval."""
        return len(self.intervals) * sum(len(line.steps) for line in self.lines)

    def _last_interval(self) -> int:
        """Under targets, a site looks a year ahead unless the settings say otherwise."""
        calendar, asked = self.calendar, self.case.settings.campaign_intervals
        if asked:
            return min(calendar.count, self.first - 1 + asked)
        if self.alone:
            return calendar.count
        year = calendar.last_ended_by(calendar.start(self.first) + YEAR_HOURS)
        return min(calendar.count, max(self.first, year))

    def _set_equipment(self) -> None:
        case, name, now = self.case, self.name, self.calendar.now
        resources = [row for row in case.resources if row.site == name]
        rates = [row.resource for row in resources if row.kind == "rate"]
        self.renewables = {resource: self.availability(name, resource) for resource in rates}
        """For each rate resource, the hours from which it has a new capacity."""
        self.consumables = {row.resource: row for row in resources if row.kind == "bulk"}
        self.lines = read_lines(self, name, self.first, (now, self.horizon))
        self.movable_stops = read_movable_stops(self, name, self.lines, now)
        has_frozen = any(row.site == name for row in case.frozen_campaigns)
        self.frozen_until = now + (24 * case.settings.frozen_days if has_frozen else 0.0)
        """No batch but a frozen or pinned one starts before this hour."""

    def _set_targets(self, targets: SiteTargets) -> None:
        self.target_batches: dict[tuple[str, str], dict[int, int]] = {}
        """Batches to finish, by line and task, then interval."""
        self.target_penalty: defaultdict[tuple[str, str], float] = defaultdict(float)
        for row in targets.production_targets:
            if row.interval in self.intervals:
                key = row.line, row.task
                due = self.target_batches.setdefault(key, {})
                due[row.interval] = due.get(row.interval, 0) + row.batches
                self.target_penalty[key] = max(self.target_penalty[key], row.late_penalty)

    def _set_stores(self) -> None:
        self.inputs_here = {material for line in self.lines for material in line.inputs}
        self.stores = {material: self.storage(self.name, material) for material in self._materials_here()}
        self.waste_capacity = self.wastes(self.name)
        self.lot_tracked = {m for m in self.stores if self.life(m) < math.inf or self.materials[m].qc_days}
        """The materials that expire or await release, whose lots must be told apart."""
        for supply in self.supplies:
            if supply.expires < math.inf or supply.released > supply.hour:
                self.lot_tracked.add(supply.material)
        penalties = [demand.penalty for classes in self.orders.values() for demand in classes]
        self.overflow_penalty = 2 * max(penalties, default=1.0)
        """Per unit. Under targets, deliveries come whether or not there is room for them."""

    def _materials_here(self) -> list[str]:
        materials = {*self.inputs_here, *self.orders, *self.contractors}
        materials.update(supply.material for supply in self.supplies)
        for step in self.all_steps():
            materials.update(step.outputs)
        for row in self.case.storage:
            if row.site == self.name and row.safety_stock + row.closing_stock:
                materials.add(row.material)
        return sorted(materials)

    def _supplies(self) -> list[Supply]:
        now, supplies = self.calendar.now, []
        for row in self.case.stock:
            if row.site != self.name:
                continue
            hour = max(now, self.hour(row.arrives))
            expires = now + self.life(row.material)
            if row.expires:
                expires = self.hour(datetime.combine(row.expires, time())) + 24
            supplies.append(Supply(hour, row.material, row.quantity, hour, expires))
        for arrival in self.arrivals:
            hour, released = max(now, self.hour(arrival.arrives)), max(now, self.hour(arrival.released))
            expires = self.hour(arrival.expires) if arrival.expires else math.inf
            supplies.append(Supply(hour, arrival.material, arrival.quantity, released, expires))
        in_time = [supply for supply in supplies if supply.hour <= self.horizon]
        return sorted(supply for supply in in_time if not self.storage(self.name, supply.material).on_demand)


def promised_arrivals(targets: SiteTargets) -> list[Arrival]:
    """The targets' inbound goods, each released once its quality control is over."""
    arrivals = []
    for row in targets.inbound:
        released = row.arrives + timedelta(seconds=round(86_400 * row.qc_days))
        arrivals.append(Arrival(**row.model_dump(include=set(Arrival.model_fields)), released=released))
    return arrivals
