"""Where and when each lot can be, and what each lane costs."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, time

from cascade_planning.domain.lookup import Lookup, grouped, valid_on
from cascade_planning.domain.recipe_graph import depths
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.rows import Lane

KEEPS = 10**9
"""The lot of everything that outlives the plan."""
Slot = tuple[str, str, int]
"""A site, a material and an interval."""
SPARE_LOTS = 2


@dataclass(frozen=True)
class Terms:
    """A lane's price band and duty in one period."""

    low: float
    high: float
    duty_rate: float
    duty_per_unit: float
    drawback: float


@dataclass(frozen=True)
class Trip:
    lane: Lane
    interval: int
    arrival: int
    lots: tuple[int, ...]


class Network(Lookup):
    def __init__(self, case: Case, near: EnterprisePlan | None = None) -> None:
        """With `near`, lots are kept little longer than that plan keeps them, which shrinks the model."""
        super().__init__(case)
        self.narrowed = False
        """Whether `near` has ruled anything out."""
        self._near = None if near is None else _lots_in_play(near)
        self.calendar = TimeGrid(case.settings)
        self._prices = grouped(case.prices, lambda row: (row.origin, row.destination, row.material))
        self._duties = grouped(case.duties, lambda row: (row.importer, row.exporter, row.material))
        self._terms: dict[tuple[Lane, int], Terms] = {}
        self._new_lots: dict[tuple[str, int], int] = {}
        self._life_asked: defaultdict[str, float] = defaultdict(float)
        for lane in case.lanes:
            self._life_asked[lane.material] = max(self._life_asked[lane.material], lane.min_life_days * 24)
        used, made = (
            {m for row in case.line_tasks for m in side[row.task]} for side in (self.inputs, self.outputs)
        )
        self.commodities = used - made
        """Inputs that are only bought. Product families share them, and otherwise only lines and tax."""
        self.by_products = made - used - {row.material for row in case.demand}
        self.depth = depths(self)
        self.demand = self._demand()
        self._first_demand = {
            place: min(min(due) for due in by.values()) for place, by in self.demand.items()
        }
        self.opening = self._opening()
        self._opening_lots: defaultdict[tuple[str, str], set[int]] = defaultdict(set)
        for (site, material, _), lots in self.opening.items():
            self._opening_lots[site, material].update(lots)
        self.lots: defaultdict[Slot, set[int]] = defaultdict(set)
        self.trips: list[Trip] = []
        self._loose: dict[str, set[int]] | None = None

    def keeps_stock(self, site: str, material: str) -> bool:
        return self.sites[site].own and not self.storage(site, material).on_demand

    def new_lot(self, material: str, interval: int) -> int:
        if (lot := self._new_lots.get((material, interval))) is None:
            days = self.materials[material].shelf_life_days
            lot = KEEPS if days is None else self._lot(material, self.calendar.start(interval) + days * 24)
            lot = self._new_lots[material, interval] = max(interval, lot)
        return lot

    def loosen(self, materials: set[tuple[str, int]]) -> None:
        """What is made or bought in these intervals may stay until it expires, as a surplus must."""
        self._loose = defaultdict(set)
        for material, interval in materials:
            self._loose[material].add(self.new_lot(material, interval))

    def may_stay(self, slot: Slot, lot: int) -> bool:
        """Whether the lot may be held into the next interval."""
        site, material, interval = slot
        if lot <= interval or self._near is None or lot == KEEPS:
            return lot > interval
        lots = self._near.get(slot, ())
        stays = lot in lots or lot + 1 in lots or lot >= self.new_lot(material, max(1, interval - SPARE_LOTS))
        stays = stays or lot in self._opening_lots[site, material]
        stays = stays or bool(self._loose and lot in self._loose[material])
        self.narrowed |= not stays
        return stays

    def terms(self, lane: Lane, period: int) -> Terms:
        if (lane, period) not in self._terms:
            day = self.calendar.first_day(period)
            price = valid_on(self._prices[lane.origin, lane.destination, lane.material], day)
            assert price is not None
            importer, exporter = self.sites[lane.destination].country, self.sites[lane.origin].country
            rows = [valid_on(self._duties[importer, name, lane.material], day) for name in (exporter, "")]
            duty = (rows[0] or rows[1]) if importer != exporter else None
            rates = (duty.rate, duty.per_unit, duty.drawback) if duty else (0.0, 0.0, 0.0)
            self._terms[lane, period] = Terms(*self.band(price, day), *rates)
        return self._terms[lane, period]

    def tax_rate(self, site: str, period: int) -> float:
        rows = (row for row in self.case.tax_rates if row.country == self.sites[site].country)
        row = valid_on(rows, self.calendar.first_day(period))
        assert row is not None
        return row.rate

    def discount(self, period: int) -> float:
        years = (self.calendar.first_day(period) - self.calendar.first_day(1)).days / 365
        return float((1 + self.case.settings.discount_rate) ** -years)

    def most(self, material: str) -> float:
        """More than the company could make, use, sell and keep of it over the whole horizon."""
        case, hours = self.case, self.calendar.end(self.calendar.count)
        ratios = (
            (r, self.inputs[r.task].get(material, 0) + self.outputs[r.task].get(material, 0))
            for r in case.line_tasks
        )
        return (
            sum(ratio * row.batch_size * hours / row.cycle_hours for row, ratio in ratios)
            + sum(
                row.quantity for rows in (case.demand, case.stock) for row in rows if row.material == material
            )
            + sum(row.safety_stock + row.closing_stock for row in case.storage if row.material == material)
            + sum(row.safety_stock for row in case.network_safety_stock)
            + sum(lane.min_quantity for lane in case.lanes if lane.material == material)
        )

    def _lot(self, material: str, expiry_hour: float) -> int:
        """Lots that no rule can tell apart are one, which keeps the model small."""
        calendar = self.calendar
        far = calendar.first_ending_from(calendar.end(calendar.count) + self._life_asked[material])
        if expiry_hour + INSTANT >= calendar.end(max(far, calendar.count + 1)):
            return KEEPS
        return calendar.last_ended_by(expiry_hour)

    def _demand(self) -> dict[tuple[str, str], dict[float, dict[int, float]]]:
        """By place, then penalty, then interval."""
        demand: dict[tuple[str, str], dict[float, dict[int, float]]] = {}
        for row in self.case.demand:
            assert row.date is not None
            if row.quantity and (interval := self.calendar.containing(row.date)) in self.calendar.intervals:
                due = demand.setdefault((row.site, row.material), {}).setdefault(row.penalty, {})
                due[interval] = due.get(interval, 0.0) + row.quantity
        return demand

    def _opening(self) -> dict[Slot, dict[int, float]]:
        """By slot, then lot. A lot that comes too late to use is before its slot's interval."""
        opening: dict[Slot, dict[int, float]] = {}
        first = self.calendar.first
        for row in self.case.stock:
            interval = max(first, self.calendar.containing(row.arrives)) if row.arrives else first
            if (
                interval in self.calendar.intervals
                and row.quantity
                and self.keeps_stock(row.site, row.material)
            ):
                lot = self.new_lot(row.material, first)
                if row.expires:
                    lot = self._lot(row.material, self.hour(datetime.combine(row.expires, time())) + 24)
                lots = opening.setdefault((row.site, row.material, interval), {})
                lots[lot] = lots.get(lot, 0.0) + row.quantity
        return opening

    def trace_lots(self) -> None:
        for (site, material, interval), lots in self.opening.items():
            self.lots[site, material, interval] |= {lot for lot in lots if lot >= interval}
        made = {(row.site, m) for row in self.case.line_tasks for m in self.outputs[row.task]}
        places = {*made, *((lane.destination, lane.material) for lane in self.case.lanes)}
        places |= {slot[:2] for slot in self.opening}
        for interval in self.calendar.intervals:
            for site, material in sorted(places):
                if self.keeps_stock(site, material):
                    here = self.lots[site, material, interval]
                    before = site, material, interval - 1
                    here |= {lot for lot in self.lots.get(before, ()) if self.may_stay(before, lot)}
                    if (site, material) in made:
                        here.add(self.new_lot(material, interval))
            self.trips += self._trips(interval)

    def _trips(self, interval: int) -> list[Trip]:
        """Goods with no lead time can be sent on in the same interval, so repeat until nothing is new."""
        while True:
            trips = [trip for lane in self.case.lanes if (trip := self._trip(lane, interval)).lots]
            settled = True
            for trip in trips:
                if self.keeps_stock(trip.lane.destination, trip.lane.material):
                    there = self.lots[trip.lane.destination, trip.lane.material, trip.arrival]
                    settled &= trip.arrival > interval or there.issuperset(trip.lots)
                    there.update(trip.lots)
            if settled:
                return trips

    def _trip(self, lane: Lane, interval: int) -> Trip:
        calendar = self.calendar
        arrival = calendar.first_ending_from(
            min(calendar.end(interval) + lane.lead_days * 24, calendar.end(calendar.count + 1))
        )
        if arrival > calendar.count or not self._welcome(lane, arrival):
            return Trip(lane, interval, arrival, ())
        if self.keeps_stock(lane.origin, lane.material):
            lots = self.lots.get((lane.origin, lane.material, interval), set())
        else:
            lots = {self.new_lot(lane.material, interval)}
        least = calendar.first_ending_from(calendar.end(arrival) + lane.min_life_days * 24)
        return Trip(lane, interval, arrival, tuple(sorted(lot for lot in lots if lot >= least)))

    def _welcome(self, lane: Lane, arrival: int) -> bool:
        place = lane.destination, lane.material
        if self.sites[lane.destination].kind != "market":
            return True
        if self.case.settings.unmet_demand == "backlog":
            return arrival >= self._first_demand.get(place, KEEPS)
        return any(arrival in due for due in self.demand.get(place, {}).values())


def _lots_in_play(plan: EnterprisePlan) -> dict[Slot, set[int]]:
    lots: defaultdict[Slot, set[int]] = defaultdict(set)
    for row in plan.stock:
        for interval in (row.interval, row.interval + 1):
            lots[row.site, row.material, interval].add(row.last_interval or KEEPS)
    return lots
