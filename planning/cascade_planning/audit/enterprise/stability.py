"""The audit of what a replan must keep, and of what it is charged for changing."""

from collections.abc import Iterator

from cascade_planning.audit.enterprise.books import Books
from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.enterprise.penalties import working_hours
from cascade_planning.audit.report import summed
from cascade_planning.audit.shared.timeline import pinned_batches

Key = tuple[str, str, str, int]


def firm_batches(goods: InventoryReplay) -> Iterator[str]:
    rows = goods.case.firm_batches
    firm = summed(((r.site, r.line, r.task, goods.containing(goods.hour(r.date))), r.batches) for r in rows)
    pins = ((site, w.equipment, w.task, goods.closing(w.end)) for site, w in pinned_batches(goods))
    for key, batches in summed((key, 1) for key in pins if key[3] in goods.intervals).items():
        hours = working_hours(goods, goods.stops(*key[:2]), key[3])
        firm[key] = max(
            firm.get(key, 0), min(batches, (hours + 1e-7) // goods.line_tasks[key[:3]].cycle_hours)
        )
    made = _made(goods)
    for key, batches in firm.items():
        if key[3] in goods.intervals and made.get(key, 0) < batches:
            yield f"{batches:g} batches of {key[2]} at {key[0]} are firm in interval {key[3]}"


def frozen_horizon(goods: InventoryReplay) -> Iterator[str]:
    days = goods.settings.frozen_days if goods.case.last_production else 0
    for (site, line, task, interval), change in _batch_changes(goods).items():
        if change and days and goods.end(interval - 1) < goods.now + 24 * days:
            yield f"{task} on {line} at {site} changes by {change:+g} in the frozen interval {interval}"


def change_penalty(books: Books) -> float:
    goods = books.goods
    if not goods.case.last_production and not goods.case.last_shipments:
        return 0.0
    worth = sum(
        abs(n) * max(goods.line_tasks[key[:3]].batch_cost, 0.01) for key, n in _batch_changes(goods).items()
    )
    moves = [((s.origin, s.destination, s.material, s.interval), s.quantity) for s in goods.plan.shipments]
    moves += [
        ((s.origin, s.destination, s.material, s.interval), -s.quantity) for s in goods.case.last_shipments
    ]
    for key, change in summed(moves).items():
        if key[:3] in goods.lanes and key[3] in goods.intervals:
            worth += 0.02 * abs(change) * max(books.band((*key[:3], books.period(key[3])))[0], 0.01)
    return goods.settings.change_penalty * worth


def _made(goods: InventoryReplay) -> dict[Key, float]:
    return summed(
        ((row.site, row.line, row.task, row.interval), row.batches) for row in goods.plan.production
    )


def _batch_changes(goods: InventoryReplay) -> dict[Key, float]:
    last = (row for row in goods.case.last_production if row.interval in goods.intervals)
    return summed(
        [*_made(goods).items(), *(((r.site, r.line, r.task, r.interval), -r.batches) for r in last)]
    )
