"""The check of an enterprise plan's claims for duty drawback."""

from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.audit.enterprise.accounts import MONEY_SCALE
from cascade_planning.audit.enterprise.books import Books
from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import differs, exceeds, summed

Routes = dict[str, list[tuple[str, float]]]
"""By product: each task that makes it at a site, and all that the task makes other than waste."""


def duty_drawback(books: Books) -> Iterator[str]:
    """A refund is at the right rate, on goods that were imported and then exported in some form."""
    if not books.replay.plan.drawbacks:
        return
    for claim in books.replay.plan.drawbacks:
        if claim.period < claim.import_period or differs(claim.refund, books.refund(claim), MONEY_SCALE):
            refund = f"the refund on {claim.material} at {claim.destination} in period {claim.period}"
            yield f"{refund} is early or wrong"
    yield from _claims_over_imports(books)
    yield from _claims_over_exports(books)


def _claims_over_imports(books: Books) -> Iterator[str]:
    claims = books.replay.plan.drawbacks
    claimed = summed(
        ((row.origin, row.destination, row.material, row.import_period), row.quantity) for row in claims
    )
    for key, quantity in claimed.items():
        _, site, material, period = key
        imported = books.traded.get(key, 0.0)
        if exceeds(quantity, imported):
            claim = f"{site} claims on {quantity:g} of {material}"
            yield f"{claim} from period {period}, and imported {imported:g}"


def _claims_over_exports(books: Books) -> Iterator[str]:
    replay = books.replay
    claimed = summed(
        ((row.destination, row.material, row.period), row.quantity) for row in replay.plan.drawbacks
    )
    exports = _exports(books)
    routes = _routes(replay)
    contents: dict[tuple[str, str, str], float] = {}
    for (site, material, period), quantity in claimed.items():
        exported = 0.0
        for product, sent in exports[site, period]:
            if (site, material, product) not in contents:
                contents[site, material, product] = _content(replay, routes[site], material, product)
            exported += sent * contents[site, material, product]
        if exceeds(quantity, exported):
            yield f"{site} claims on {quantity:g} of {material} in period {period}, and exported {exported:g}"


def _exports(books: Books) -> defaultdict[tuple[str, int], list[tuple[str, float]]]:
    """The materials and quantities that each site sends abroad in each period, other than as waste."""
    sites = books.replay.sites
    exports: defaultdict[tuple[str, int], list[tuple[str, float]]] = defaultdict(list)
    for (origin, destination, material, period), quantity in books.traded.items():
        if sites[destination].kind != "waste" and sites[destination].country != sites[origin].country:
            exports[origin, period].append((material, quantity))
    return exports


def _routes(replay: InventoryReplay) -> defaultdict[str, Routes]:
    routes: defaultdict[str, Routes] = defaultdict(dict)
    for site, _, task in replay.line_tasks:
        products = {
            material: ratio
            for material, ratio in replay.recipes[task]
            if ratio > 0 and not replay.waste_lanes(site, material)
        }
        for product in products:
            routes[site].setdefault(product, []).append((task, sum(products.values())))
    return routes


def _content(
    replay: InventoryReplay, routes: Routes, material: str, product: str, downstream: tuple[str, ...] = ()
) -> float:
    """How much of `material` goes into a unit of `product`, by the route that takes least of it.

    `downstream` are the products on the way here, at which a recycle loop ends.
    """
    if product == material:
        return 1.0
    if product in downstream:
        return 0.0
    contents = []
    for task, output in routes.get(product, []):
        taken = 0.0
        for ingredient, ratio in replay.recipes[task]:
            if ratio < 0:
                taken += -ratio * _content(replay, routes, material, ingredient, (*downstream, product))
        contents.append(taken / output)
    return min(contents, default=0.0)
