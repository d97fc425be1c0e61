"""Write down a batch or a shipment with all that the case's tables say of it today."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.books.chart import Chart
from cascade_schemas.case import Case
from cascade_schemas.enterprise import TransferPrice
from cascade_schemas.ledger import Output, Work

CENTURY_HOURS = 24 * 36_500


def hours(count: float) -> timedelta:
    """To the second, like every time of a plan."""
    return timedelta(seconds=round(3600 * count))


class Terms(Lookup):
    """Format 1 has no value in stock, and its lots expire as intervals end."""

    def __init__(self, case: Case, prices: Iterable[TransferPrice] = ()) -> None:
        super().__init__(case)
        self.calendar, self.dated = TimeGrid(case.settings), case.settings.dated
        self.lanes = {lane.identity(): lane for lane in case.lanes}
        self.units = {(row.site, row.unit, row.task): row for row in case.unit_tasks}
        self._contracts = {(row.site, row.material): row for row in case.outsourcing}
        self._bulk_costs = {row.identity(): row.cost for row in case.resources if row.kind == "bulk"}
        self._prices = {(row.origin, row.destination, row.material, row.period): row.price for row in prices}

    def keeps_stock(self, site: str, material: str) -> bool:
        """Other places give any amount, and swallow what comes in."""
        return site in self.sites and self.sites[site].own and not self.storage(site, material).on_demand

    def life_hours(self, material: str, born: datetime) -> float | None:
        """None if it keeps."""
        grid, days = self.calendar, self.materials[material].shelf_life_days
        if days is None or self.dated:
            return None if days is None else 24 * days
        interval = grid.first_ending_from(grid.hour(born))
        last = max(interval, grid.last_ended_by(grid.start(interval) + 24 * days))
        return grid.end(last) - grid.hour(born)

    def expiry(self, material: str, born: datetime) -> datetime | None:
        """Of a fresh lot."""
        life = self.life_hours(material, born)
        return None if life is None else born + hours(life)

    def end_of(self, day: date, hour: float = 24) -> datetime:
        """The expiry of a lot whose last good day that is."""
        grid = self.calendar
        ends = min(grid.hour(datetime.combine(day, time())) + hour, grid.edges[-1] + CENTURY_HOURS)
        return grid.moment(ends if self.dated or ends < 0 else grid.end(grid.last_ended_by(ends)))

    def expiry_on(self, day: date | None, hour: float = 24) -> datetime | None:
        """The same, for a day that may be blank."""
        return None if day is None else self.end_of(day, hour)

    def lead(self, origin: str, destination: str, material: str) -> timedelta:
        """Of a lane or a contractor."""
        way = self.lanes.get((origin, destination, material))
        contract = None if origin else self._contracts.get((destination, material))
        return hours(24 * (way.lead_days if way else contract.lead_days if contract else 0))

    def shipment(self, lane: tuple[str, str, str], quantity: float, start: datetime, **more: Any) -> Work:
        """`more` has any other cells of the work."""
        origin, destination, material = lane
        end = more.pop("end", None) or start + self.lead(*lane)
        is_ours = origin in self.sites and self.sites[origin].own
        is_sale = origin == destination or self.sites[destination].kind == "market"
        testing = 24 * self.materials[material].qc_days if origin and not is_ours else 0.0
        output = Output(material=material, testing_hours=testing, life_hours=self.life_hours(material, start))
        least = end + hours(24 * self.lanes[lane].min_life_days) if lane in self.lanes else end
        asked = more.pop("good_until", None) or start
        return Work(
            kind="deliver" if is_sale else "move" if is_ours else "buy",
            origin=origin,
            destination=destination,
            material=material,
            quantity=quantity,
            start=start,
            end=end,
            inputs={material: 1} if self.keeps_stock(origin, material) else {},
            outputs=(output,) if not is_sale and self.keeps_stock(destination, material) else (),
            good_until=max(least, asked) if self.dated else None,
            **(self._money(lane, end) if self.dated else {}),
            **more,
        )

    def batch(
        self, way: tuple[str, str, str, str], start: datetime, changeover: float = 0, **more: Any
    ) -> Work:
        """Of a line, by its site, line, task and mode."""
        row = self.ways[way]
        uses = self.uses(*way)
        bulk = sum(
            (use.fixed + use.per_unit * row.batch_size) * self._bulk_costs.get((row.site, use.resource), 0.0)
            for use in uses
        )
        end = start + hours(row.processing_hours or row.cycle_hours)
        cells = {"mode": way[3], "cycle_hours": row.cycle_hours, "quantity": row.batch_size * row.yield_rate}
        cost = row.batch_cost + bulk + changeover if self.dated else 0.0
        return self._made(way[:3], row.batch_size, start, end, cost=cost, **cells, **more)

    def unit_batch(
        self, unit: tuple[str, str, str], start: datetime, size: float | None, **more: Any
    ) -> Work:
        """Where a line's task describes the same work, it is the line's batch that moves the goods."""
        row = self.units[unit]
        size = row.max_batch if size is None else size
        end = start + hours(row.fixed_hours + row.hours_per_unit * size)
        work = self._made(unit, size, start, end, quantity=size, **more)
        if (row.site, row.task) in self._tasks_within_lines:
            return work.model_copy(update={"inputs": {}, "outputs": ()})
        return work

    def _made(self, where: tuple[str, ...], size: float, start: datetime, end: datetime, **more: Any) -> Work:
        site, line, task = where
        outputs = tuple(
            Output(
                material=material,
                ratio=ratio,
                testing_hours=24 * self.materials[material].qc_days,
                life_hours=self.life_hours(material, end),
            )
            for material, ratio in self.outputs[task].items()
            if self.keeps_stock(site, material)
        )
        inputs = {m: ratio * size for m, ratio in self.inputs[task].items() if self.keeps_stock(site, m)}
        place = {"origin": site, "destination": site, "material": self.main_output(task)}
        cells = {"line": line, "task": task, "inputs": inputs, "outputs": outputs}
        return Work(kind="make", start=start, end=end, **place, **cells, **more)

    def _money(self, lane: tuple[str, str, str], arrives: datetime) -> dict[str, float | None]:
        origin, destination, material = lane
        if lane not in self.lanes:
            contract = self._contracts.get((destination, material))
            outside = contract.cost if contract else 0.0
            return {"price": self.materials[material].price if origin == destination else outside}
        period = self.calendar.period(self.calendar.first_ending_from(self.calendar.hour(arrives)))
        terms = self.chart.trade.terms_on(*lane, arrives.date(), period)
        price = self._prices.get((*lane, period), (terms.low + terms.high) / 2) if terms else 0.0
        is_internal = self.sites[origin].own and self.sites[destination].own
        if not is_internal and terms:
            price = terms.low
        duty = terms.duty_rate * price + terms.duty_per_unit if terms else 0.0
        at_cost = is_internal and (
            self.chart.one_entity(origin, destination) or lane not in self.chart.priced
        )
        sign = -1 if self.sites[destination].kind == "waste" else 1
        return {"price": None if at_cost else sign * price, "cost": self.lanes[lane].freight_cost + duty}

    @cached_property
    def chart(self) -> Chart:
        """Who is taxed together."""
        return Chart(self.case)

    @cached_property
    def _tasks_within_lines(self) -> set[tuple[str, str]]:
        """The units' tasks that lead to the output of a line's task, by site."""
        goods = {(row.site, self.main_output(row.task)) for row in self.case.line_tasks}
        tasks = {(site, task) for site, _, task in self.units}
        found: set[tuple[str, str]] = set()
        while more := {(s, t) for s, t in tasks - found if any((s, m) in goods for m in self.outputs[t])}:
            found |= more
            goods |= {(site, material) for site, task in more for material in self.inputs[task]}
        return found
