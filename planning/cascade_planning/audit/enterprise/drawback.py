"""The check of an enterprise plan's claims for duty drawback."""

from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.audit.enterprise.accounts import MONEY_SCALE
from cascade_planning.audit.enterprise.books import Books
from cascade_planning.audit.report import differs, exceeds, summed
from cascade_planning.audit.shared.contents import Contents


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
    contents = Contents(replay)
    for (site, material, period), quantity in claimed.items():
        exported = sum(sent * contents.of(site, material, product) for product, sent in exports[site, period])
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
