"""The audit of the ledger's roll-forward, from its postings and the actuals themselves."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from cascade_planning.audit.report import Report, breaches_of, differs, exceeds, indexed, summed
from cascade_schemas.actuals import Actuals, BegunBatch, FinishedBatch
from cascade_schemas.case import Case
from cascade_schemas.ledger import Ledger, Posting, StockLot, Work
from cascade_schemas.rows import Stock

Place = tuple[str, str]


class Roll(NamedTuple):
    """From a ledger's balance to a later time."""

    ledger: Ledger
    actuals: Actuals
    postings: Sequence[Posting]
    until: datetime
    stock: Sequence[StockLot | Stock]
    """What is said to be left."""


class Passage(NamedTuple):
    """From the last ledger to the case that is planned."""

    earlier: Ledger
    rolls: list[Roll]
    case: Case


def stock_rolls_forward(passage: Passage) -> Iterator[str]:
    """The stock at the end is the balance plus the postings, and is never negative on the way."""
    case, own = passage.case, set(passage.case.own_sites())
    known, on_demand = (
        {row.material for row in case.materials},
        {(r.site, r.material) for r in case.storage if r.on_demand},
    )
    for roll in passage.rolls:
        levels, scale = (
            defaultdict(float, _totals(roll.ledger.balance.lots)),
            defaultdict[Place, float](float),
        )
        for time, site, material, quantity, *_ in roll.postings:
            levels[site, material] += quantity
            scale[site, material] += abs(quantity)
            if exceeds(0, levels[site, material], scale[site, material]):
                yield f"{site} has {levels[site, material]:g} of {material} at {time}"
        stated = _totals(roll.stock)
        for place in (place for place in {**levels, **stated} if place[0] in own and place[1] in known):
            if place not in on_demand and differs(stated.get(place, 0.0), levels[place], scale[place]):
                has = f"{place[0]} has {stated.get(place, 0.0):g} of {place[1]} at {roll.until}"
                yield f"{has}, and the postings give {levels[place]:g}"


def counts_hold(passage: Passage) -> Iterator[str]:
    """Just after a count, the books show what was counted."""
    for roll in passage.rolls:
        rows = roll.actuals.stock_counts
        counted = summed(((row.site, row.material, row.time), row.quantity) for row in rows)
        levels, after = defaultdict(float, _totals(roll.ledger.balance.lots)), {}
        for time, site, material, quantity, cause, _ in roll.postings:
            levels[site, material] += quantity
            if cause == "counted":
                after[site, material, time] = levels[site, material], abs(quantity)
        for key in counted.keys() & after.keys():
            if differs(counted[key], *after[key]):
                site, material, time = key
                yield f"{site} counted {counted[key]:g} of {material} at {time}, not {after[key][0]:g}"


def work_is_posted_once(passage: Passage) -> Iterator[str]:
    """No batch takes more than its inputs, and no work moves more than it planned unless that is reported."""
    for roll in passage.rolls:
        received = {(row.site, row.material) for row in roll.actuals.received_goods}
        for postings in indexed(
            (each for each in roll.postings if each.work), lambda each: id(each.work)
        ).values():
            work = postings[0].work
            assert work is not None
            for (material, cause), quantity in summed(
                ((p.material, p.cause), abs(p.quantity)) for p in postings
            ).items():
                most = _most(work, material, cause == "taken")
                is_reported = (work.report and not (work.kind == "make" and cause == "taken")) or (
                    work.kind != "make" and cause == "received" and (work.destination, material) in received
                )
                if not is_reported and exceeds(quantity, most):
                    yield f"{quantity:g} of {material} is {cause} for work of {work.start} that has {most:g}"


def reports_count_once(passage: Passage) -> Iterator[str]:
    """Each reported batch or shipment is one piece of work."""
    roll, case = passage.rolls[-1], passage.case
    pieces = Counter(
        (work.origin, work.line or work.material, work.task, work.report) for work in roll.ledger.work
    )
    tasks = {(row.site, row.line, row.task) for row in case.line_tasks}
    tasks |= {(row.site, row.unit, row.task) for row in case.unit_tasks}
    rows: list[BegunBatch | FinishedBatch] = [*roll.actuals.started_batches, *roll.actuals.finished_batches]
    names = {
        (row.site, row.line, row.task, f"batch {row.batch}")
        for row in rows
        if (row.site, row.line, row.task) in tasks and row.when() > roll.ledger.balance.time
    }
    sites, materials = {row.site for row in case.sites}, {row.material for row in case.materials}
    sent = (row for row in roll.actuals.shipped_goods if row.site in sites and row.material in materials)
    names |= {
        (row.origin, row.material, "", f"shipment {row.document}")
        for row in sent
        if row.shipped > roll.ledger.balance.time
    }
    for name in sorted(names):
        # A snapshot may have replaced work that was reported before it.
        if pieces[name] > 1 or (not pieces[name] and not roll.actuals.snapshot_batches):
            yield f"{name[3]} of {name[0]} is in the ledger {pieces[name]} times"


def past_is_kept(passage: Passage) -> Iterator[str]:
    """The roll starts from the last balance, and forecasts that had fallen due are as they were."""
    earlier, first, last = passage.earlier, passage.rolls[0].ledger, passage.rolls[-1].ledger
    if (first.balance.time, first.balance.lots) != (earlier.balance.time, earlier.balance.lots):
        yield f"the balance of {earlier.balance.time} has been changed"
    since = last.balance.demand_until or datetime.min
    until = min(earlier.dues_until or datetime.min, last.dues_until or datetime.min)
    before, after = (
        summed(
            ((due.site, due.material, due.due), due.quantity)
            for due in each.dues
            if not due.order and since < due.due <= until
        )
        for each in (earlier, last)
    )
    for key, quantity in before.items():
        if differs(quantity, after.get(key, 0.0)):
            yield f"the {key[1]} that was due at {key[0]} on {key[2]} has changed from {quantity:g}"


RULES = (stock_rolls_forward, counts_hold, work_is_posted_once, reports_count_once, past_is_kept)


def audit_ledger(earlier: Ledger, closing: Roll | None, roll: Roll, case: Case) -> Report:
    """`closing` leads to a new balance, if there is one, and `roll` from the balance to the present."""
    return Report(breaches_of(RULES, Passage(earlier, [each for each in (closing, roll) if each], case)))


def _totals(rows: Iterable[StockLot | Stock]) -> dict[Place, float]:
    return summed(((row.site, row.material), row.quantity) for row in rows)


def _most(work: Work, material: str, is_taken: bool) -> float:
    if is_taken:
        return work.inputs.get(material, 0.0) * (1 if work.kind == "make" else work.quantity)
    return sum(output.ratio * work.quantity for output in work.outputs if output.material == material)
