"""What an enterprise plan is charged outside the books."""

from collections.abc import Iterator
from datetime import date

from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import summed
from cascade_planning.audit.shared.timeline import open_hours

Charges = Iterator[tuple[int, float]]
"""Intervals, and money."""


def working_hours(
    goods: InventoryReplay, stops: list[tuple[float, float]], interval: int, after: float = 0
) -> float:
    """From `after` hours into the interval."""
    return open_hours(stops, min(goods.end(interval - 1) + after, goods.end(interval)), goods.end(interval))


def unmet_demand(goods: InventoryReplay) -> Charges:
    return ((slot[2], penalty) for slot, penalty in goods.service.penalties.items())


def idle_hours(goods: InventoryReplay) -> Charges:
    busy = summed(((row.site, row.line, row.interval), row.hours) for row in goods.plan.production)
    for line in (line for line in goods.case.lines if line.idle_cost):
        for interval in goods.intervals:
            hours = working_hours(goods, goods.stops(line.site, line.line), interval)
            yield interval, line.idle_cost * (hours - busy.get((line.site, line.line, interval), 0.0))


def safety_stock(goods: InventoryReplay) -> Charges:
    for store in (store for store in goods.case.storage if store.safety_stock and not store.on_demand):
        for interval in goods.intervals:
            below = store.safety_stock - goods.stock.get((store.site, store.material, interval), 0.0)
            yield interval, store.safety_penalty * goods.days(interval) * max(0.0, below)
    for row in goods.case.network_safety_stock:
        worth = product_equivalents(goods, row.material)
        covers = (cover for cover in goods.plan.network_cover if cover.product == row.material)
        covered = summed((cover.interval, worth.get(cover.material, 0) * cover.quantity) for cover in covers)
        for interval in goods.intervals:
            below = max(0.0, row.safety_stock - covered.get(interval, 0.0))
            yield interval, row.safety_penalty * goods.days(interval) * below


def closing_stock(goods: InventoryReplay) -> Charges:
    for store in goods.case.storage:
        if store.closing_penalty and not store.on_demand:
            below = store.closing_stock - goods.stock.get((store.site, store.material, goods.horizon), 0.0)
            yield goods.horizon, store.closing_penalty * max(0.0, below)


def priority(goods: InventoryReplay) -> Charges:
    """What had expired before the plan began is not held against it."""
    case, day = goods.case, goods.first_day(goods.period(goods.first))
    prices = {row.material: [1.0, row.price] for row in case.materials}
    for lane in goods.lanes:
        rows = (r for r in case.prices if r.identity()[:3] == lane and (r.valid_from or date.min) <= day)
        row = max(rows, key=lambda r: r.valid_from or date.min)
        rates = (r for r in case.fx_rates if r.currency == row.currency != case.settings.currency)
        dated = sorted((r.valid_from or date.min, r.rate) for r in rates if (r.valid_from or date.min) <= day)
        prices[lane[2]].append(max(row.low, row.high or 0) / (dated[-1][1] if dated else 1))
    short = [(row.interval, row.material, row.quantity) for row in goods.plan.shortfalls]
    lost = [
        (r.interval, r.material, r.quantity) for r in goods.plan.write_offs if r.last_interval == r.interval
    ]
    for interval, material, quantity in short if case.settings.objective == "service" else lost:
        yield interval, 10 * max(prices[material]) * quantity


def charged(goods: InventoryReplay) -> dict[str, float]:
    """Discounted, by the name of the figure."""
    kinds = {
        "unmet_demand_penalty": unmet_demand,
        "safety_stock_penalty": safety_stock,
        "idle_penalty": idle_hours,
        "closing_stock_penalty": closing_stock,
    } | ({} if goods.settings.objective == "profit" else {"priority_penalty": priority})
    return {
        name: sum(goods.worth_now(goods.period(t)) * money for t, money in summed(kind(goods)).items())
        for name, kind in kinds.items()
    }


def product_equivalents(goods: InventoryReplay, product: str) -> dict[str, float]:
    steps = list(_steps(goods))
    worth = {product: 1.0}
    for _ in steps:
        gains = {(source, worth[made] * share) for made, source, share in steps if made in worth}
        better = sorted((value, source) for source, value in gains if value > worth.get(source, 0))
        if not better:
            break
        worth.update((source, value) for value, source in better)
    return worth


def _steps(goods: InventoryReplay) -> Iterator[tuple[str, str, float]]:
    """A material, a precursor of it, and how much of the first one unit of the second stands for."""
    recipes = [goods.recipes[task] for task in {key[2] for key in goods.line_tasks}]
    made = {material for recipe in recipes for material, ratio in recipe if ratio > 0}
    for recipe in recipes:
        ahead = [material for material, ratio in recipe if ratio > 0]
        for material in ahead:
            for other in recipes:
                if any(name == material and ratio < 0 for name, ratio in other):
                    ahead += [name for name, ratio in other if ratio > 0 and name not in ahead]
        inputs = [(material, -ratio) for material, ratio in recipe if ratio < 0 and material not in ahead]
        inputs = [pair for pair in inputs if pair[0] in made] or inputs
        for material, ratio in recipe:
            if ratio > 0:
                yield from ((material, source, ratio / taken / len(inputs)) for source, taken in inputs)
