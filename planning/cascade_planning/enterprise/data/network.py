"""The supply network over the model's time grid: lines, lanes, opening stock and demand."""

from collections import defaultdict
from functools import cached_property

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.lots import Lot
from cascade_planning.domain.recipe_graph import levels
from cascade_planning.enterprise.data.costs import StandardCosts
from cascade_planning.enterprise.data.dated_timing import DatedTiming
from cascade_planning.enterprise.data.keys import DemandKey, LineKey, Place, StockKey, TaskKey
from cascade_planning.enterprise.data.pools import Pool, SetUp
from cascade_planning.enterprise.data.routes import Routes
from cascade_planning.enterprise.data.timing import DemandClass, Timing
from cascade_planning.enterprise.data.weights import DatedWeights, Weights
from cascade_schemas.case import Case
from cascade_schemas.rows import LineTask


class Network(Routes):
    """What is quick to work out from a case. `EnterpriseData` adds where each lot can be.

    The two formats have one model, and differ in its `timing` and its `weights`.
    """

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.dated = DatedTiming(self) if case.settings.dated else None
        self.timing = self.dated or Timing(self, self.calendar)
        self.grid = self.timing.grid
        """The model's intervals. Under format 2 they are not the case's."""
        self.new_lot, self.arrival = self.timing.new_lot, self.timing.arrival
        self.least_expiry, self.is_frozen = self.timing.least_expiry, self.timing.is_frozen
        self.level = levels(self)
        self.hours = self.timing.line_hours()
        self.line_pools: dict[tuple[str, str], Pool] = self.dated.pools.lines if self.dated else {}
        self.resource_pools: dict[tuple[str, str, str], Pool] = (
            self.dated.pools.resources if self.dated else {}
        )
        self.set_ups: dict[TaskKey, SetUp] = self.dated.pools.set_ups if self.dated else {}
        self.carrying = self.dated.pools.carrying if self.dated else []
        self.classes: dict[Place, list[DemandClass]] = {}
        self.demand = self._demand()
        self.penalties = {
            place: [each.penalty for each in classes] for place, classes in self.classes.items()
        }
        """Of each class of demand at a place."""
        self.opening = self._opening()
        """Stock on hand or on its way. A lot that comes too late to use expires before its key's interval."""

    @cached_property
    def costs(self) -> StandardCosts:
        """What a unit costs at each place."""
        return StandardCosts(self)

    @cached_property
    def weights(self) -> Weights:
        """What the objective charges beyond money."""
        if self.dated:
            return DatedWeights(self.dated, self.classes, self.costs)
        return Weights(self.timing, self.classes)

    @cached_property
    def by_report(self) -> dict[int, list[int]]:
        """The model's intervals, by the case's interval in which they end."""
        return dict(grouped(self.grid.intervals, self.timing.reported))

    def spanned(self, reported: int) -> int:
        """By how much to multiply a limit per interval, for the model's intervals that end in one."""
        return self.timing.spanned(self.by_report[reported][0])

    def most_batches(self, row: LineTask, interval: int) -> int:
        """As many as the line's hours hold."""
        return self.timing.most_batches(row, interval, self.hours[LineKey(row.site, row.line, interval)])

    def batch_hours(self, row: LineTask) -> float:
        """What one batch takes of its line's hours."""
        return self.line_pools[row.site, row.line].use[row.identity()] if self.dated else row.cycle_hours

    def batch_cost(self, row: LineTask) -> float:
        """Under format 2, with its bulk resources."""
        bulk = self.resource_use(row, "bulk") if self.dated and self.resources else {}
        return row.batch_cost + sum(self.resources[row.site, name].cost * each for name, each in bulk.items())

    def _demand(self) -> dict[DemandKey, float]:
        rows = list(self.timing.demand())
        for place, found in grouped(rows, lambda row: (row[0].site, row[0].material)).items():
            self.classes[place] = sorted({terms for _, terms, _ in found})
        demand: defaultdict[DemandKey, float] = defaultdict(float)
        for key, terms, quantity in rows:
            demand[DemandKey(*key, self.classes[key[:2]].index(terms))] += quantity
        return dict(sorted(demand.items()))

    def _opening(self) -> dict[StockKey, dict[Lot, float]]:
        opening: dict[StockKey, dict[Lot, float]] = {}
        for key, lot, quantity in self.timing.opening():
            if key.interval <= self.grid.count and quantity and self.keeps_stock(key.site, key.material):
                lots = opening.setdefault(key, {})
                lots[lot] = lots.get(lot, 0.0) + quantity
        return opening
