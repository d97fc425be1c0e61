"""Seeded changes of every kind to a case that has a plan."""

from collections.abc import Iterator
from datetime import timedelta
from random import Random
from typing import NamedTuple

from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.rows import Downtime, Duty, Stock

KINDS = (
    "rise",
    "fall",
    "rise",
    "moved",
    "new",
    "line down",
    "rise",
    "late receipt",
    "count",
    "price",
    "duty",
    "tax",
)


class Change(NamedTuple):
    kind: str
    case: Case
    materials: set[str] | None
    """Those that it touches. None for all."""
    extra_penalty: float = 0.0
    """What carrying on would be charged for more demand."""


def changes(case: Case, plan: EnterprisePlan, seed: int, kinds: tuple[str, ...] = KINDS) -> Iterator[Change]:
    """Without end, each of the same case."""
    maker = Maker(case, plan, Random(seed))
    while True:
        yield from (maker.change(kind) for kind in kinds)


def family(case: Case, materials: set[str]) -> set[str]:
    """The tasks that make or use these materials, and all that share an intermediate with them."""
    lookup = Lookup(case)
    goods = {row.task: {*lookup.inputs[row.task], *lookup.outputs[row.task]} for row in case.line_tasks}
    links = {lookup.main_output(task) for task in goods}
    found, tasks = set(materials), set()
    while more := {task for task, own in goods.items() if own & found} - tasks:
        tasks |= more
        found |= {material for task in more for material in goods[task] & links}
    return tasks


class Maker:
    def __init__(self, case: Case, plan: EnterprisePlan, random: Random) -> None:
        self.case, self.plan, self.random, self.grid = case, plan, random, TimeGrid(case.settings)

    def change(self, kind: str) -> Change:
        tables, materials, *penalty = getattr(self, kind.replace(" ", "_"))()
        return Change(kind, self.case.model_copy(update=tables), materials, *penalty)

    def day(self, first: float, last: float):
        """Between two shares of the horizon."""
        return self.grid.moment(24 * round(self.random.uniform(first, last) * self.grid.edges[-1] / 24))

    def order(self):
        start, end = self.day(0.22, 0.22), self.day(0.75, 0.75)
        return self.random.choice(
            [row for row in self.case.demand if start <= row.date <= end and row.quantity]
        )

    def scaled(self, days: int, factor: float):
        first = self.order()
        until = first.date + timedelta(days=days)
        rows = {r for r in self.case.demand if r.material == first.material and first.date <= r.date < until}
        demand = (
            r.model_copy(update={"quantity": r.quantity * factor}) if r in rows else r
            for r in self.case.demand
        )
        penalty = sum(max(0, factor - 1) * row.quantity * row.penalty for row in rows)
        return {"demand": tuple(demand)}, {first.material}, penalty

    def rise(self):
        """40% more of a product for six months."""
        return self.scaled(180, 1.4)

    def fall(self):
        """70% less for a year."""
        return self.scaled(360, 0.3)

    def moved(self):
        row = self.order()
        moved = row.model_copy(update={"date": row.date + timedelta(days=self.random.choice((-47, 43)))})
        return {"demand": tuple(moved if each is row else each for each in self.case.demand)}, {row.material}

    def new(self):
        row = self.order()
        new = row.model_copy(update={"date": row.date + timedelta(days=11), "quantity": 1.5 * row.quantity})
        return {"demand": (*self.case.demand, new)}, {row.material}, new.quantity * new.penalty

    def line_down(self):
        row = self.random.choice([row for row in self.plan.production if row.interval <= self.grid.count / 3])
        start = self.grid.moment(self.grid.start(row.interval) + 53)
        stop = Downtime(site=row.site, equipment=row.line, kind="maintenance", start=start, hours=240)
        lookup = Lookup(self.case)
        tasks = [way.task for way in self.case.line_tasks if (way.site, way.line) == (row.site, row.line)]
        return {"downtime": (*self.case.downtime, stop)}, set(map(lookup.main_output, tasks))

    def restocked(self, changed):
        row = self.random.choice([row for row in self.case.stock if row.quantity])
        return {"stock": tuple(changed(row) if each is row else each for each in self.case.stock)}, {
            row.material
        }

    def late_receipt(self):
        """Goods that were counted on from the start, or from their arrival, come 40 days later."""

        def late(row: Stock) -> Stock:
            return row.model_copy(update={"arrives": (row.arrives or self.day(0, 0)) + timedelta(days=40)})

        return self.restocked(late)

    def count(self):
        return self.restocked(lambda row: row.model_copy(update={"quantity": 0.5 * row.quantity}))

    def price(self):
        """A supplier asks 30% more, or if nothing is bought a market pays that."""
        suppliers = {row.site for row in self.case.sites if row.kind == "supplier"}
        own = set(self.case.own_sites())
        bought = [row for row in self.plan.shipments if row.origin in suppliers]
        lane = self.random.choice(
            bought or [row for row in self.plan.shipments if row.destination not in own]
        )
        prices = (
            row.model_copy(update={"low": 1.3 * row.low, "high": row.high and 1.3 * row.high})
            if (row.origin, row.material) == (lane.origin, lane.material)
            else row
            for row in self.case.prices
        )
        return {"prices": tuple(prices)}, {lane.material}

    def duty(self):
        country = {row.site: row.country for row in self.case.sites}
        own = set(self.case.own_sites())
        abroad = [
            r
            for r in self.plan.shipments
            if r.destination in own and country[r.origin] != country[r.destination]
        ]
        lane = self.random.choice(abroad or self.plan.shipments)
        ends = {"importer": country[lane.destination], "exporter": country[lane.origin]}
        duty = Duty(**ends, material=lane.material, valid_from=self.day(0.2, 0.5).date(), rate=0.25)
        return {"duties": (*self.case.duties, duty)}, {lane.material}

    def tax(self):
        row = self.random.choice(self.case.tax_rates)
        raised = row.model_copy(update={"valid_from": self.day(0.2, 0.5).date(), "rate": row.rate + 0.05})
        return {"tax_rates": (*self.case.tax_rates, raised)}, None
