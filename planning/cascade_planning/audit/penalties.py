"""What an enterprise plan is charged outside the books."""

from collections.abc import Iterator

from cascade_planning.audit.lots import Goods
from cascade_planning.audit.report import summed


def working_hours(goods: Goods, stops: list[tuple[float, float]], interval: int) -> float:
    clock, end, working = goods.end(interval - 1), goods.end(interval), 0.0
    for start, stop in stops:
        working += max(0.0, min(start, end) - clock)
        clock = max(clock, stop)
    return working + max(0.0, end - clock)


def idle_penalty(goods: Goods) -> float:
    busy = summed(((row.site, row.line), row.hours) for row in goods.plan.production)
    penalty = 0.0
    for line in goods.case.lines:
        stops = goods.stops(line.site, line.line)
        hours = sum(working_hours(goods, stops, interval) for interval in goods.intervals)
        penalty += line.idle_cost * (hours - busy.get((line.site, line.line), 0.0))
    return penalty


def safety_penalty(goods: Goods) -> float:
    wanted = [
        (store, interval, goods.stock.get((store.site, store.material, interval), 0.0))
        for store in goods.case.storage
        if store.safety_stock and not store.on_demand
        for interval in goods.intervals
    ]
    return sum(s.safety_penalty * goods.days(t) * max(0.0, s.safety_stock - held) for s, t, held in wanted)


def network_safety_penalty(goods: Goods) -> float:
    penalty = 0.0
    for row in goods.case.network_safety_stock:
        worth = product_equivalents(goods, row.material)
        covers = (cover for cover in goods.plan.network_cover if cover.product == row.material)
        covered = summed((cover.interval, worth.get(cover.material, 0) * cover.quantity) for cover in covers)
        for interval in goods.intervals:
            below = max(0.0, row.safety_stock - covered.get(interval, 0.0))
            penalty += row.safety_penalty * goods.days(interval) * below
    return penalty


def product_equivalents(goods: Goods, product: str) -> dict[str, float]:
    steps = list(_steps(goods))
    worth = {product: 1.0}
    for _ in steps:
        gains = {(source, worth[made] * share) for made, source, share in steps if made in worth}
        better = sorted((value, source) for source, value in gains if value > worth.get(source, 0))
        if not better:
            break
        worth.update((source, value) for value, source in better)
    return worth


def _steps(goods: Goods) -> Iterator[tuple[str, str, float]]:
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
