"""The audit of a group's tax, margins and duty drawback."""

from collections.abc import Iterator

from cascade_planning.audit.enterprise.books import COSTS, Books
from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import differs, exceeds, summed


def entity_tax(books: Books) -> Iterator[str]:
    columns = ("income", "taxable", "losses_carried", "tax")
    written = summed(
        ((r.entity, r.period, c), getattr(r, c)) for r in books.goods.plan.taxes for c in columns
    )
    turnover = {entity: _turnover(books, entity) for entity in books.entities}
    for key in {**written, **books.taxes}:
        said, found = written.get(key, 0.0), books.taxes.get(key, 0.0)
        if differs(said, found, turnover.get(key[0], 0)):
            yield f"taxes.csv has {key[2]} of {said:,.2f} for {key[0]} in period {key[1]}, not {found:,.2f}"


def operating_margin(books: Books) -> Iterator[str]:
    for entity in books.entities:
        least = books.rules(entity).min_margin
        for period in books.periods if least is not None else ():
            income, sales = books.taxes[entity, period, "income"], books.outside_sales[entity, period]
            if exceeds((least or 0) * sales, income, _turnover(books, entity)):
                yield (
                    f"{entity} earns {income:,.2f} on sales of {sales:,.2f} in period {period}, "
                    f"under {least:.1%}"
                )


def duty_drawback(books: Books) -> Iterator[str]:
    goods, claims = books.goods, books.goods.plan.drawbacks
    for row in claims:
        if row.period < row.import_period or differs(row.refund, books.refund(row), 1e4):
            yield (
                f"the refund on {row.material} at {row.destination} in period {row.period} is early or wrong"
            )
    for key, quantity in summed(
        ((r.origin, r.destination, r.material, r.import_period), r.quantity) for r in claims
    ).items():
        if exceeds(quantity, imported := books.carried.get(key, 0.0)):
            yield (
                f"{key[1]} claims on {quantity:g} of {key[2]} from period {key[3]}, and imported {imported:g}"
            )
    for (site, material, period), quantity in summed(
        ((r.destination, r.material, r.period), r.quantity) for r in claims
    ).items():
        exported = sum(
            sent * _inside(goods, site, material, [key[2]])
            for key, sent in books.carried.items()
            if (key[0], key[3]) == (site, period) and goods.sites[key[1]].kind != "waste"
            if goods.sites[key[1]].country != goods.sites[site].country
        )
        if exceeds(quantity, exported):
            yield f"{site} claims on {quantity:g} of {material} in period {period}, and exported {exported:g}"


def _turnover(books: Books, entity: str) -> float:
    """Prices are rounded, so the books agree only to a share of the money that went through them."""
    keys = (
        (s, p, heading)
        for s in books.entities[entity]
        for p in books.periods
        for heading in ("sales", *COSTS)
    )
    return 1e4 + sum(books.lines.get(key, 0.0) for key in keys)


def _inside(goods: InventoryReplay, site: str, material: str, chain: list[str]) -> float:
    """How much of `material` goes into a unit of the last in `chain`, by the leanest of the site's routes."""
    if chain[-1] == material:
        return 1.0
    tips = {
        lane.material
        for lane in goods.case.lanes
        if lane.origin == site and goods.sites[lane.destination].kind == "waste"
    }
    routes = []
    for recipe in (goods.recipes[task] for at, _, task in goods.line_tasks if at == site):
        made = {name: ratio for name, ratio in recipe if ratio > 0 and name not in tips}
        if chain[-1] in made and chain[-1] not in chain[:-1]:
            taken = sum(-r * _inside(goods, site, material, [*chain, name]) for name, r in recipe if r < 0)
            routes.append(taken / sum(made.values()))
    return min(routes) if routes else 0.0
