"""One site's facts, the same in shape whether it has targets or plans alone, and in either format."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from cascade_planning.campaigns.data import orders
from cascade_planning.campaigns.data.horizon import bucket_edges, last_foreseen, last_reported
from cascade_planning.campaigns.data.line import Step
from cascade_planning.campaigns.data.make_orders import read_make_orders
from cascade_planning.campaigns.data.precedence import Precedence
from cascade_planning.campaigns.data.reading import read_lines, read_movable_stops
from cascade_planning.campaigns.data.safety import Levels, safety_levels
from cascade_planning.campaigns.data.seconds import SECOND, next_second
from cascade_planning.campaigns.data.supplies import promised_arrivals, supplies_of
from cascade_planning.campaigns.data.weights import MINIMISED, WEIGHTS
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.domain.dated_limits import DatedLimits
from cascade_planning.domain.demand import demand_lines
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.campaigns import Arrival
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets


class Site(Lookup):
    """A site's lines, resources, stores and demand. With no `targets` it plans alone, for its own demand.

    `arrivals` take the place of the targets' inbound goods.

    The `grid` has the case's intervals, by which limits hold and tables are written. The `calendar` has the
    buckets of the model and of an agenda's runs, which `intervals`, `first` and `last` count. The two differ
    only for a site alone under format 2, whose buckets also end at due times.
    """

    def __init__(
        self, case: Case, name: str, targets: SiteTargets | None, arrivals: Sequence[Arrival] | None = None
    ) -> None:
        super().__init__(case)
        self.name = name
        self.alone = targets is None
        self.dated = case.settings.dated
        self._demand = demand_lines(case) if self.dated and self.alone else []
        self._set_horizon()

        self.objective = case.settings.campaign_objective if self.alone else "profit"
        self.weights = WEIGHTS[self.objective]
        self.minimises = self.objective in MINIMISED
        self.has_closing_stock = self.alone and self.reported == case.settings.intervals
        """Under targets, closing stock is the enterprise plan's business."""

        self._set_equipment()
        self._set_targets(targets or SiteTargets())
        self._set_commitments(targets)
        buys = self.alone or not self.dated
        self.contractors = {row.material: row for row in case.outsourcing if row.site == name and buys}
        """Under format 2 targets, what a contractor brings is among the arrivals."""
        inbound = promised_arrivals(self, targets or SiteTargets()) if arrivals is None else arrivals
        self.arrivals = [row for row in inbound if self.hour(row.arrives) <= self.horizon + INSTANT]
        self.supplies = supplies_of(self, name, self.arrivals, (self.grid.now, self.horizon))
        self._set_stores()

    def price(self, material: str) -> float:
        """What a delivery earns. Under targets it earns nothing, and only lateness counts."""
        return self.materials[material].price if self.alone else 0.0

    def life(self, material: str) -> float:
        """The shelf life in hours, which is infinite for a material with no expiry."""
        days = self.materials[material].shelf_life_days
        return math.inf if days is None else 24 * days

    def opens(self, interval: int) -> float:
        """The hour at which a bucket starts, or the present if that is later."""
        return max(self.calendar.now, self.calendar.start(interval))

    def interval_at(self, hour: float) -> int:
        """The case's interval in which an hour is reported. An edge belongs to the one that ends there."""
        return max(self.grid.first, self.grid.first_ending_from(hour))

    def interval_of(self, bucket: int) -> int:
        """The case's interval that holds a bucket."""
        return self.interval_at(self.calendar.end(bucket))

    def capacity(self, material: str, interval: int) -> float:
        """What a store may hold at the end of one of the case's intervals."""
        return self.limits.capacity(self.name, material, interval)

    def purchase_hour(self, material: str, bucket: int) -> float:
        """When a contractor's goods arrive: as the bucket opens, or under format 2 when they are wanted."""
        if not self.dated:
            return self.opens(bucket)
        hour = max(self.opens(bucket), next_second(self.grid.now + 24 * self.contractors[material].lead_days))
        if bucket > self.first and hour == self.reported_until:
            # What is bought for after the horizon is not in its closing stock.
            hour = next_second(hour + SECOND)
        if material in self.inputs_here or material in self.safety:
            return hour
        dues = self._dues[material]
        index = bisect_left(dues, self.calendar.start(bucket) + INSTANT if bucket > self.first else 0.0)
        return max(hour, dues[index]) if dues[index] <= self.calendar.end(bucket) + INSTANT else hour

    def may_buy(self, material: str, bucket: int) -> float:
        """The most that the contractor can bring in a bucket."""
        row = self.contractors[material]
        latest = self.calendar.end(bucket) if self.dated else self.opens(bucket)
        if latest + INSTANT < self.calendar.now + 24 * row.lead_days:
            return 0.0
        most = self.limits.outsourcing(row, self.interval_of(bucket))
        return most if row.total is None else min(most, row.total)

    def all_steps(self) -> list[Step]:
        """Every task of every line, in every mode."""
        return [step for line in self.lines for step in line.ways.values()]

    def lot_count(self) -> int:
        """How many lot sizes a plan chooses: one for each line, task and bucket."""
        return len(self.intervals) * sum(len(line.steps) for line in self.lines)

    @cached_property
    def due_together(self) -> list[tuple[float, list[int]]]:
        """Each due hour, with the places among `commitments` of those that are due then."""
        return sorted(grouped(range(len(self.commitments)), lambda n: self.commitments[n].due).items())

    @cached_property
    def has_lane_limits(self) -> bool:
        """Whether a full lane can keep any commitment waiting."""
        return any(one.terms.lane_capacity < math.inf for one in self.commitments)

    @cached_property
    def contested(self) -> set[str]:
        """Format 2: the materials that may have to be kept back, for a higher rank or for closing stock."""
        ranks = grouped(zip(self.commitments, self.ranks, strict=True), lambda pair: pair[0].material)
        return {
            material
            for material, own in ranks.items()
            if len({rank for _, rank in own}) > 1
            or (self.has_closing_stock and self.stores[material].closing_stock)
        }

    @cached_property
    def _dues(self) -> dict[str, list[float]]:
        """By material, with one more that never comes."""
        dues: dict[str, list[float]] = {material: [] for material in self.stores}
        for one in self.commitments:
            dues[one.material].append(one.due)
        return {material: [*hours, math.inf] for material, hours in dues.items()}

    def _set_horizon(self) -> None:
        settings = self.case.settings
        self.grid = self.calendar = TimeGrid(settings)
        last = self.reported = last_reported(settings, self.alone)
        """The last of the case's intervals that the plan's tables cover."""
        self.reported_until = self.grid.end(last)
        dues = [line.due for line in self._demand if line.site == self.name]
        if dues:
            last = last_foreseen(self.grid, last, dues)
            settings = settings.model_copy(update={"intervals": max(last, self.grid.count)})
            self.case = self.case.model_copy(update={"settings": settings})
            self.grid = TimeGrid(settings)
            self.calendar = TimeGrid(settings, bucket_edges(self.grid, last, dues))
        self.closings = range(self.grid.first, last + 1)
        """The case's intervals that are planned."""
        self.horizon = self.grid.end(last)
        self.first, self.last = self.calendar.first, self.calendar.first_ending_from(self.horizon)
        self.intervals = range(self.first, self.last + 1)
        self.limits = DatedLimits(self, self.grid)

    def _set_equipment(self) -> None:
        case, name, now = self.case, self.name, self.calendar.now
        resources = [row for row in case.resources if row.site == name]
        rates = [row.resource for row in resources if row.kind == "rate"]
        self.renewables = {resource: self.availability(name, resource) for resource in rates}
        """For each rate resource, the hours from which it has a new capacity."""
        self.consumables = {row.resource: row for row in resources if row.kind == "bulk"}
        self.lines = read_lines(self, name, self.grid.first, (now, self.reported_until))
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
        ordered = bool(targets.orders) or not (targets.production_targets or targets.outbound)
        self.follows_orders = self.dated and not self.alone and ordered
        """Whether the targets come with the campaigns that meet them."""
        if self.follows_orders:
            read_make_orders(self, self.lines, targets.orders, self.frozen_until, self.horizon)

    def _set_commitments(self, targets: SiteTargets | None) -> None:
        if not self.dated:
            found = orders.rounded_commitments(self, self.name, targets)
        elif targets is None:
            own = (line for line in self._demand if line.site == self.name)
            found = list(orders.own_commitments(own, self.case.settings.unmet_demand, self.reported_until))
        else:
            found = list(orders.outbound_commitments(self, targets))
        self.later_commitments = [one for one in found if one.due > self.horizon + INSTANT]
        self.commitments = [one for one in found if one.quantity and one.due <= self.horizon + INSTANT]
        self.safety: dict[str, Levels] = {}
        """Format 2: the safety stocks through time."""
        self.safety_weights: dict[str, float] = {}
        """Format 2: what a unit and day below a safety stock that has no penalty costs the search."""
        self.violation_weight, self.tie = PARAMS.violation_weight, 0.0
        if self.dated:
            self._set_precedence()
        self.orders = orders.demand_classes(self.commitments, self.calendar)

    def _set_precedence(self) -> None:
        self.safety = safety_levels(self, self.grid, self.name, self._demand, self.horizon)
        span = (self.horizon - self.grid.now) / 24, len(self.closings)
        precedence = Precedence(self, self.name, self.lines, self.commitments, self.safety, span)
        weighed = precedence.weighed() if self.alone else precedence.with_ties()
        self.commitments = sorted(weighed, key=lambda one: one.due)
        self.ranks = [
            (not one.terms.required, *precedence.tier(one.terms), -one.terms.penalty) if self.alone else ()
            for one in self.commitments
        ]
        """Of each commitment. Where there is too little for all, the lowest is served first."""
        self.tie, self.safety_weights = precedence.tie, precedence.safety if self.alone else {}
        heaviest = sum(one.terms.weight * one.quantity for one in self.commitments)
        self.violation_weight = max(self.violation_weight, PARAMS.tier_ratio * heaviest)

    def _set_stores(self) -> None:
        self.inputs_here = {material for line in self.lines for material in line.inputs}
        self.stores = {material: self.storage(self.name, material) for material in self._materials_here()}
        self.waste_capacity = self.wastes(self.name) if self.alone or not self.dated else {}
        """Under format 2 targets, what goes to waste is among the commitments."""
        self.capped = {row.material for row in self.case.storage_limits if row.site == self.name}
        """The materials whose store may have a capacity."""
        self.capped.update(material for material, store in self.stores.items() if store.capacity is not None)
        self.lot_tracked = {m for m in self.stores if self.life(m) < math.inf or self.materials[m].qc_days}
        """The materials that expire or await release, whose lots must be told apart."""
        for supply in self.supplies:
            if supply.expires < math.inf or supply.released > supply.hour:
                self.lot_tracked.add(supply.material)
        penalties = [one.terms.penalty for one in self.commitments if one.terms.penalty]
        self.overflow_penalty = 2 * max(penalties, default=1.0)
        """Per unit. Under targets, deliveries come whether or not there is room for them."""

    def _materials_here(self) -> list[str]:
        materials = {*self.inputs_here, *self.orders, *self.contractors, *self.safety}
        materials.update(supply.material for supply in self.supplies)
        for step in self.all_steps():
            materials.update(step.outputs)
        for row in self.case.storage:
            if row.site == self.name and row.safety_stock + row.closing_stock:
                materials.add(row.material)
        return sorted(materials)
