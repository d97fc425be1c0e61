"""Close the ledger at a later time: what came before it becomes a balance, and is final."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from cascade_planning.coordination.ledger.equipment import set_ups_after
from cascade_planning.coordination.ledger.happenings import Happening, held_up
from cascade_planning.coordination.ledger.income import by_period
from cascade_planning.coordination.ledger.replay import Replay
from cascade_planning.coordination.ledger.stores import rows_of
from cascade_planning.coordination.ledger.terms import Terms
from cascade_planning.domain.lookup import grouped
from cascade_schemas.actuals import Actuals
from cascade_schemas.ledger import Ledger, StockLot, Work


def closed(
    ledger: Ledger,
    terms: Terms,
    replay: Replay,
    happened: Sequence[Happening],
    actuals: Actuals,
    moment: datetime,
) -> Ledger:
    """`replay` has been run with that moment for its closing."""
    old, grid = ledger.balance, terms.calendar
    before = [each for each in happened if each.start < moment or each.work.begun]
    # The present interval's batches stay, as they count towards its firm batches.
    kept_from = min(moment, grid.moment(grid.start(grid.first)))
    done: list[Happening] = []
    begun: list[Work] = []
    for each in before:
        if each.work.kind == "make" and each.end < kept_from:
            done.append(each)
        else:
            begun += _begun(each, replay, actuals, moment)
    earned = [
        *old.income,
        *(each for each in (*replay.stores.earned(), *ledger.expenses) if each.time < moment),
    ]
    balance = {
        "time": moment,
        "lots": replay.closing.lots,
        "lines": set_ups_after(old.lines or terms.case.lines, done),
        "delivered": (*old.delivered, *(each for each in replay.delivered if each.left < moment)),
        "income": by_period(grid, earned),
        "bought": bought(old.bought, before),
    }
    recent = {
        name: tuple(each for each in getattr(ledger, name) if each.time >= moment)
        for name in ("expenses", "restated", "overflows")
    }
    work = (*begun, *_still_open(ledger.work, happened, moment))
    return ledger.model_copy(update=recent | {"balance": old.model_copy(update=balance), "work": work})


def bought(earlier: Iterable[StockLot], happened: Iterable[Happening]) -> tuple[StockLot, ...]:
    """From each contractor, in all."""
    totals: Counter[tuple[str, str]] = Counter()
    totals.update({(row.site, row.material): row.quantity for row in earlier})
    for each in happened:
        if each.work.kind == "buy" and not each.work.origin and not each.work.begun:
            totals.update({(each.work.destination, each.work.material): each.quantity})
    return tuple(StockLot(site=site, material=material, quantity=q) for (site, material), q in totals.items())


def _begun(each: Happening, replay: Replay, actuals: Actuals, moment: datetime) -> Iterator[Work]:
    work, state = each.work, replay.closing
    cells: dict[str, object] = {"begun": True, "start": each.start, "end": each.end, "inputs": {}}
    if each in state.carried:
        goods = tuple(rows_of((work.destination, work.material), state.carried[each], moment))
        yield work.model_copy(update=cells | {"quantity": each.quantity, "goods": goods})
    elif each in state.spent:
        over = [row for row in actuals.outages if (row.site, row.equipment) == (work.origin, work.line)]
        end = held_up(
            each.start, each.start + (work.end - work.start), [r for r in over if r.until() < moment]
        )
        yield work.model_copy(update=cells | {"end": end, "cost": state.spent[each]})
    elif work.kind == "make":
        yield work.model_copy(update=cells | {"outputs": (), "cost": 0.0})


def _still_open(work: Iterable[Work], happened: Iterable[Happening], moment: datetime) -> Iterator[Work]:
    starts = grouped(happened, lambda each: id(each.work))
    for each in work:
        if not each.begun and max((one.start for one in starts[id(each)]), default=each.start) >= moment:
            yield each
