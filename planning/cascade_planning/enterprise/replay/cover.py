"""The stock that counts towards network safety stocks, as a mean over each interval."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from cascade_planning.domain.lookup import tidy
from cascade_planning.domain.recipe_graph import equivalents
from cascade_planning.enterprise.replay.flows import Flows
from cascade_planning.enterprise.replay.store import DUST
from cascade_schemas.enterprise import NetworkCover


class Claim(NamedTuple):
    """A product's network safety stock."""

    product: str
    quantity: float
    worth: dict[str, float]
    """The product and then its precursors, with how much of it a unit of each stands for."""


def network_cover(flows: Flows) -> Iterator[NetworkCover]:
    """At each instant the products take stock in order of falling penalty, each its own material first."""
    calendar = flows.calendar
    means: defaultdict[tuple[str, str, int], float] = defaultdict(float)
    for rivals in _rivals(flows):
        for start, end, stock in _spells(flows, {material for claim in rivals for material in claim.worth}):
            interval = calendar.interval(end)
            share = (end - start) / (
                calendar.edges[interval] - max(calendar.now, calendar.edges[interval - 1])
            )
            for product, material, quantity in _shared_out(rivals, stock):
                means[product, material, interval] += share * quantity
    for (product, material, interval), quantity in sorted(means.items()):
        if quantity > DUST:
            yield NetworkCover(
                product=product,
                material=material,
                interval=interval,
                quantity=tidy(quantity),
                unit=flows.lookup.materials[material].unit,
                date=calendar.last_days[interval],
            )


def _rivals(flows: Flows) -> Iterator[list[Claim]]:
    """The claims, in groups that share no material with one another."""
    rows = sorted(flows.lookup.case.network_safety_stock, key=lambda row: (-row.safety_penalty, row.material))
    claims = []
    for row in rows:
        worth = equivalents(flows.lookup, row.material)
        claims.append(
            Claim(row.material, row.safety_stock, {m: worth[m] for m in (row.material, *sorted(worth))})
        )
    groups: list[set[str]] = []
    for claim in claims:
        joined = set(claim.worth).union(*(group for group in groups if not group.isdisjoint(claim.worth)))
        groups = [*(group for group in groups if group.isdisjoint(joined)), joined]
    for group in groups:
        yield [claim for claim in claims if claim.product in group]


def _spells(flows: Flows, materials: set[str]) -> Iterator[tuple[float, float, dict[str, float]]]:
    """Each stretch of an interval in which no site's stock of the materials changes, and what all hold."""
    calendar = flows.calendar
    changes = [(calendar.edges[interval], "", 0.0) for interval in calendar.grid.intervals]
    for (_, material), store in flows.stores.items():
        if material in materials:
            changes += [(hour, material, change) for hour, change in store.changes if hour < calendar.horizon]
    start, stock = calendar.now, dict.fromkeys(("", *materials), 0.0)
    for hour, material, change in sorted(changes):
        if hour > start:
            yield start, hour, dict(stock)
            start = hour
        stock[material] += change


def _shared_out(claims: list[Claim], stock: dict[str, float]) -> Iterator[tuple[str, str, float]]:
    for product, wanted, worth in claims:
        for material, factor in worth.items():
            quantity = min(stock[material], wanted / factor)
            if quantity > 0:
                stock[material] -= quantity
                wanted -= quantity * factor
                yield product, material, quantity
