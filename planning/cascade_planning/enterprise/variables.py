"""What the enterprise planner decides."""

from collections import defaultdict
from functools import cached_property

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.lots import Lot
from cascade_planning.domain.recipe_graph import equivalents
from cascade_planning.enterprise.data.keys import (
    BatchKey,
    ClaimKey,
    CoverKey,
    DemandKey,
    EntityKey,
    LineKey,
    LotKey,
    ResourceKey,
    ShipmentKey,
    StockKey,
    TradeKey,
    TripKey,
)
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.data.site_limits import site_limits
from cascade_planning.enterprise.data.trade import Terms
from cascade_planning.enterprise.ledger import Ledger
from cascade_planning.milp.model import Model, total
from cascade_planning.milp.rules import Term

Weighted = list[tuple[float, Term]]
"""Coefficients, and the variables that they multiply."""


class Variables:
    """The indices are sites s, lines l, tasks k, materials m, lots e (known by their expiry), lanes a,
    intervals t, periods p, classes of demand c and entities g. Every variable is non-negative.
    Under format 2 an interval t is one of the model's own buckets, and a place is seen at its checkpoint.

        batches[s,l,k,t]        whole batches that end in the interval
        slowing[s,l,k,t]        hours beyond the fastest cycle
        runs[s,l,k,t]           1 if the task runs at all, where set-ups count
        set_up[s,l,k,t]         1 if the line changes over to the task; in a large model this is `runs`
        set_for[s,l,k,t]        1 if the line ends the interval set up for the task
        owed[s,l,k,t]           batches that a campaign lacks of its minimum, where `max_batches` spreads it
        changed[s,l,t]          1 if the line changes over at all
        spare[s,l,t]            hours that begin work which ends in a later interval
        spare_resource[s,r,t]   the same for a resource r
        early[s,l,k,t]          batches whose inputs are in stock as the interval opens
        inventory[s,m,t,e]      stock at the interval's end: held, or written off if the lot expires then
        used[s,m,t,e]           taken by batches, where there are several lots to choose from
        discarded[s,m,t,e]      thrown away under format 2, where the opening stock is more than a store holds
        sold[s,m,t,e]           sold to a site's own customers
        sent[a,t,e]             shipped at the interval's end
        ordered[a,t]            1 if anything is sent on a lane that has a minimum order
        due[s,m,t,c]            demand, fixed by its bounds so that a kept model can take a new forecast
        short[s,m,t,c]          demand that is lost, or the backlog
        below_safety[s,m,t]     the amount by which stock is under its safety stock
        below_closing[s,m]      the amount by which the last stock is under its closing stock
        cover[m',m,t]           stock of m that counts toward the network safety stock of m'
        uncovered[m,t]          the amount by which that cover falls short
        markup[a,p]             money above the band's low edge, which keeps price × quantity linear
        claim[a,p',p]           imports of period p' whose duty is refunded in period p
        taxable[g,p]            taxable income
        losses[g,p]             losses carried forward
        in_profit[g,p]          1 if there is taxable income, where tax is dearer later
    """

    def __init__(self, model: Model, data: EnterpriseData) -> None:
        self._data = data
        self.limits = site_limits(data)
        self.batches = model.variables("batches", integer=True)
        self.slowing = model.variables("slowing")
        self.runs = model.variables("runs", integer=True)
        self.set_up = model.variables("set_up")
        self.set_for = model.variables("set_for")
        self.owed = model.variables("owed")
        self.changed = model.variables("changed")
        self.spare = model.variables("spare")
        self.spare_resource = model.variables("spare_resource")
        self.early = model.variables("early")
        self.inventory = model.variables("inventory")
        self.used = model.variables("used")
        self.discarded = model.variables("discarded")
        self.sold = model.variables("sold")
        self.sent = model.variables("sent")
        self.ordered = model.variables("ordered", integer=True)
        self.due = model.variables("due")
        self.short = model.variables("short")
        self.below_safety = model.variables("below_safety")
        self.below_closing = model.variables("below_closing")
        self.cover = model.variables("cover")
        self.uncovered = model.variables("uncovered")
        self.markup = model.variables("markup")
        self.claim = model.variables("claim")
        self.taxable = model.variables("taxable")
        self.losses = model.variables("losses")
        self.in_profit = model.variables("in_profit", integer=True)

        self.needs: defaultdict[StockKey, Weighted] = defaultdict(list)
        """What the batches take of each stocked input."""
        self.on_trip: dict[TripKey, list[Term]] = {}
        self.traded: defaultdict[TradeKey, list[Term]] = defaultdict(list)
        self.terms: defaultdict[TradeKey, dict[Terms, list[Term]]] = defaultdict(dict)
        """The same by price and duty, which under format 2 can change within a period."""
        self.delivered: defaultdict[StockKey, list[Term]] = defaultdict(list)
        """What meets demand: arrivals at a market, or sales at a site of our own."""
        self._add_production()
        self._add_site_limits()
        self._add_set_ups()
        self._add_spare_hours()
        self._add_stock()
        self._add_discards()
        self._add_shipments()
        self._add_demand()
        self._add_stock_targets()
        self._add_trade()
        self._add_tax()

    @cached_property
    def ledger(self) -> Ledger:
        """Each site's income statement, in terms of the variables."""
        return Ledger(self._data, self)

    def held(self, key: StockKey) -> Term:
        """The stock that is carried into the next interval."""
        lots = self._data.lots.get(key, ())
        return total(self.inventory[(*key, lot)] for lot in lots if lot.expiry > key.interval)

    def band(self, key: TradeKey) -> Terms:
        """The terms that stand for a lane's period: those of its first arrival."""
        return next(iter(self.terms[key]))

    def changeover(self, key: BatchKey) -> Term:
        """1 if the line changes over to the task in the interval, as far as format 2 counts that."""
        return self.set_up.get(key, self.runs.get(key, 0.0)) if self._data.dated else 0.0

    def _add_production(self) -> None:
        data = self._data
        for (site, line, task), row in data.line_tasks.items():
            inputs = [pair for pair in data.inputs[task].items() if data.keeps_stock(site, pair[0])]
            for interval in data.grid.intervals:
                key = BatchKey(site, line, task, interval)
                batches = self.batches.add(key, interval, data.level[task], data.most_batches(row, interval))
                if (row.slow_cycle_hours or 0) > row.cycle_hours and not data.dated:
                    self.slowing.add(key, interval)
                for material, ratio in inputs:
                    taken = StockKey(site, material, data.timing.taken(row, material, interval))
                    self.needs[taken].append((ratio * row.batch_size, batches))

    def _add_set_ups(self) -> None:
        data = self._data
        for key in data.set_ups:
            for interval in data.grid.intervals:
                self.runs.add(BatchKey(*key, interval), interval, data.level[key[2]], upper=1)
        for site, line in data.carrying:
            self._add_line_state(site, line)

    def _add_line_state(self, site: str, line: str) -> None:
        """A line with no last task is set up for any task that has no minimum campaign, for nothing."""
        data, last = self._data, self._data.last_task(site, line)
        for row in data.lines[site, line]:
            may_start = row.task == last or not last
            may_start &= row.min_batches <= 1 or data.is_under_way(site, line)
            self.set_for.add(BatchKey(site, line, row.task, 0), 1, upper=float(may_start))
        for interval in data.grid.intervals:
            self.changed.add(LineKey(site, line, interval), interval, upper=1)
            for row in data.lines[site, line]:
                self.set_up.add(BatchKey(site, line, row.task, interval), interval, upper=1)
                self.set_for.add(BatchKey(site, line, row.task, interval), interval, upper=1)
                set_up = data.set_ups[site, line, row.task]
                if set_up.at_once < set_up.least:
                    self.owed.add(BatchKey(site, line, row.task, interval), interval)

    def _add_spare_hours(self) -> None:
        data = self._data
        for interval in data.grid.intervals[:-1]:
            for line, pool in data.line_pools.items():
                self.spare.add(LineKey(*line, interval), interval, upper=pool.carry)
            for resource, pool in data.resource_pools.items():
                self.spare_resource.add(ResourceKey(*resource, interval), interval, upper=pool.carry)

    def _add_site_limits(self) -> None:
        for (site, line, interval), limit in self.limits.items():
            for key in limit.campaigns:
                self.runs.add(key, interval, self._data.level[key.task], upper=1)
            if limit.hours_after_wait is not None:
                for row in self._data.lines[site, line]:
                    self.early.add(BatchKey(site, line, row.task, interval), interval)

    def _add_stock(self) -> None:
        for key, lots in self._data.lots.items():
            choice = len(lots) > 1 and key in self.needs
            for lot in lots:
                self.inventory.add(LotKey(*key, lot), key.interval)
                if choice:
                    self.used.add(LotKey(*key, lot), key.interval)

    def _add_discards(self) -> None:
        data = self._data
        opening = grouped(data.opening, lambda key: (key.site, key.material))
        for (site, material), keys in opening.items() if data.dated else ():
            there = sum(sum(data.opening[key].values()) for key in keys)
            for reported, intervals in data.by_report.items():
                key = StockKey(site, material, intervals[-1])
                if there > data.limits.capacity(site, material, reported):
                    for lot in data.lots.get(key, ()):
                        self.discarded.add(LotKey(*key, lot), key.interval)

    def _add_shipments(self) -> None:
        data = self._data
        for key, trip in data.trips.items():
            sent = [self.sent.add(ShipmentKey(*key, lot), trip.departure) for lot in trip.lots]
            self.on_trip[key] = sent
            trade = TradeKey(*key[:3], data.grid.period(trip.arrival))
            self.traded[trade] += sent
            self.terms[trade].setdefault(trip.terms, []).extend(sent)
            if not data.sites[key.destination].own:
                self.delivered[StockKey(key.destination, key.material, trip.arrival)] += sent
            if trip.lane.min_quantity:
                self.ordered.add(key, trip.departure, upper=1)

    def _add_demand(self) -> None:
        data, policy = self._data, self._data.case.settings.unmet_demand
        for key, quantity in data.demand.items():
            self.due.add(key, key.interval, lower=quantity, upper=quantity)
            last = data.grid.count if policy == "backlog" else key.interval
            for interval in range(key.interval, last + 1):
                open_key = DemandKey(key.site, key.material, interval, key.penalty_class)
                if open_key in self.short:
                    break
                if policy != "forbid":
                    self.short.add(open_key, interval)
                self._add_own_sales(StockKey(key.site, key.material, interval))

    def _add_own_sales(self, key: StockKey) -> None:
        data = self._data
        if not data.sites[key.site].own or key in self.delivered:
            return
        lots: list[Lot] = [data.new_lot(key.material, key.interval)]
        if data.keeps_stock(key.site, key.material):
            lots = data.lots.get(key, [])
        self.delivered[key] = [self.sold.add(LotKey(*key, lot), key.interval) for lot in lots]

    def _add_stock_targets(self) -> None:
        data, last = self._data, self._data.timing.closing
        for store in data.stores:
            for key in (StockKey(store.site, store.material, interval) for interval in data.grid.intervals):
                if not store.on_demand and data.weights.safety_stock(key):
                    self.below_safety.add(key, key.interval)
            if store.closing_stock and store.closing_penalty is not None and not store.on_demand:
                self.below_closing.add(StockKey(store.site, store.material, last), last)
        for row in data.case.network_safety_stock:
            self._add_cover(row.material)

    def _add_cover(self, product: str) -> None:
        materials = equivalents(self._data, product)
        for interval in self._data.grid.intervals:
            self.uncovered.add(CoverKey(product, product, interval), interval)
            for material in materials:
                self.cover.add(CoverKey(product, material, interval), interval)

    def _add_trade(self) -> None:
        data, grid = self._data, self._data.grid
        for key in self.traded:
            terms = self.band(key)
            if terms.high > terms.low:
                self.markup.add(key, grid.last_interval(key.period))
            if terms.refund and data.sites[key.destination].own:
                for period in range(key.period, grid.periods[-1] + 1):
                    self.claim.add(ClaimKey(*key, period), grid.last_interval(period))

    def _add_tax(self) -> None:
        data, grid = self._data, self._data.grid
        for entity, sites in data.trade.entities:
            weights = [data.trade.discount(p) * data.trade.tax_rate(sites[0], p) for p in grid.periods]
            for index, period in enumerate(grid.periods):
                key, stage = EntityKey(entity.entity, period), grid.last_interval(period)
                if weights[index] or entity.carry_losses:
                    self.taxable.add(key, stage)
                if entity.carry_losses:
                    self.losses.add(key, stage)
                if entity.carry_losses and max(weights[index:]) > weights[index]:
                    self.in_profit.add(key, stage, upper=1)
