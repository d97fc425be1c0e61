"""Claims for the duty on imports that leave the country again, as they are or inside a product."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.enterprise.books.chart import Chart
from cascade_planning.enterprise.books.journal import DealKey
from cascade_planning.milp.matrix import Vector

SMALLEST_CLAIM = 1e-9


class Claim(NamedTuple):
    """A refund in `term`, at the average rate of a lane's refundable imports in `import_term`."""

    lane: tuple[str, str, str]
    import_term: int
    term: int
    quantity: float
    deals: list[int]


@dataclass
class _Imports:
    key: tuple[str, str, str, int]
    deals: list[int]
    refund: float
    """Per unit."""
    left: float


def claims(chart: Chart, deals: Sequence[DealKey], quantities: Vector) -> list[Claim]:
    """Each period's exports claim all that they can, on the imports that paid most."""
    refundable = [index for index, key in enumerate(deals) if _refundable(chart, key)]
    if not refundable:
        return []
    imports = []
    for key, indices in grouped(refundable, lambda index: deals[index][:4]).items():
        quantity = float(quantities[indices].sum())
        refund = sum(deals[index].terms.refund * quantities[index] for index in indices) / quantity
        imports.append(_Imports(key, indices, refund, quantity))
    imports.sort(key=lambda lot: (-lot.refund, lot.key[3], lot.key))
    exports, found = _exports(chart, deals, quantities), list[Claim]()
    content = cache(lambda *names: _content(chart.lookup, *names))
    for (site, material), lots in grouped(imports, lambda lot: lot.key[1:3]).items():
        for term in range(len(chart.periods)):
            exported = sum(content(site, material, product) * sent for product, sent in exports[site, term])
            found += _claim(lots, term, exported)
    return found


def _refundable(chart: Chart, key: DealKey) -> bool:
    terms = key.terms
    return key.destination in chart.sites and bool(
        terms.refund or (key.at_cost and terms.drawback and terms.duty_rate)
    )


def _claim(imports: list[_Imports], term: int, exported: float) -> Iterator[Claim]:
    for lot in imports:
        quantity = min(lot.left, exported)
        if lot.key[3] <= term and quantity > SMALLEST_CLAIM:
            lot.left -= quantity
            exported -= quantity
            yield Claim(lot.key[:3], lot.key[3], term, quantity, lot.deals)


def _exports(
    chart: Chart, deals: Sequence[DealKey], quantities: Vector
) -> defaultdict[tuple[str, int], list[tuple[str, float]]]:
    sites = chart.lookup.sites
    exports: defaultdict[tuple[str, int], list[tuple[str, float]]] = defaultdict(list)
    for key, quantity in zip(deals, quantities.tolist(), strict=True):
        destination = sites[key.destination]
        if destination.country != sites[key.origin].country and destination.kind != "waste":
            exports[key.origin, key.term].append((key.material, quantity))
    return exports


def _content(lookup: Lookup, site: str, material: str, product: str, *seen: str) -> float:
    """How much of `material` is in a unit of `product`, by the site's route that uses least."""
    if product == material or product in seen:
        return float(product == material)
    amounts = []
    for task in {row.task for row in lookup.case.line_tasks if row.site == site}:
        if product not in lookup.outputs[task]:
            continue
        wastes = lookup.wastes(site)
        if product not in wastes:
            inputs = lookup.inputs[task].items()
            inside = sum(ratio * _content(lookup, site, material, m, product, *seen) for m, ratio in inputs)
            amounts.append(inside / sum(r for m, r in lookup.outputs[task].items() if m not in wastes))
    return min(amounts, default=0.0)
