"""The ledger's work as it really went: as planned, except where an actual says otherwise."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from cascade_planning.coordination.ledger.matching import claim_of, first_counts, sale_claim, way_of
from cascade_planning.coordination.ledger.terms import Terms, hours
from cascade_planning.domain.lookup import grouped
from cascade_schemas.actuals import Actuals, Outage, ReceivedGoods
from cascade_schemas.ledger import Work

OVERDUE = timedelta(days=1)
"""How long after the present work is expected whose end has passed with no report."""
SECOND = timedelta(seconds=1)


@dataclass(eq=False)
class Happening:
    """One batch or shipment."""

    work: Work
    start: datetime
    end: datetime
    quantity: float
    is_reported: bool = False
    """Its goods really left, whatever the books held."""
    customer_order: str = ""
    receipts: list[ReceivedGoods] = field(default_factory=list)
    again: datetime | None = None
    """Format 1: when the rest of a delivery leaves, of which a count has shown a part to be gone."""

    @classmethod
    def as_planned(cls, work: Work) -> "Happening":
        """With nothing reported."""
        return cls(work, work.start, work.end, work.quantity, customer_order=work.customer_order)


def happenings(terms: Terms, work: Sequence[Work], actuals: Actuals, present: datetime) -> list[Happening]:
    """In the order of their starts."""
    waits_for_reports = not terms.case.settings.assume_as_planned
    batches = _batches([each for each in work if each.kind == "make"], actuals, present, waits_for_reports)
    goods = list(_shipments(terms, [each for each in work if each.kind != "make"], actuals))
    goods += _received(terms, goods, work, actuals.received_goods)
    for each in goods:
        is_open = all(row.more_to_come for row in each.receipts)
        is_awaited = each.receipts or (waits_for_reports and each.work.outputs and each.end > each.start)
        if is_open and is_awaited and each.end <= present:
            each.end = present + OVERDUE
    return sorted([*goods, *batches], key=lambda each: each.start)


def _batches(work: list[Work], actuals: Actuals, present: datetime, waits: bool) -> list[Happening]:
    starts = {claim_of(row): row.started for row in actuals.started_batches}
    ends = {claim_of(row): row for row in actuals.finished_batches}
    outages = grouped(actuals.outages, lambda row: (row.site, row.equipment))
    found = []
    for line, on_line in grouped(work, lambda each: (each.origin, each.line)).items():
        batches, reported, finished = [], [], []
        for each in on_line:
            claim = way_of(each), each.report
            start = each.start if each.begun else starts.get(claim, each.start)
            batch = Happening(each, start, start + (each.end - each.start), each.quantity, bool(each.report))
            if end := ends.get(claim):
                size = each.quantity if end.size is None else end.size
                batch.start, batch.end = min(start, end.time), end.time
                batch.quantity = 0.0 if end.failed else size
                finished.append(end.time)
            else:
                batch.end = held_up(batch.start, batch.end, outages[line])
                if waits and batch.end <= present and (each.inputs or each.outputs):
                    batch.end = present + OVERDUE
            batches.append(batch)
            reported += [batch] if claim in starts else []
        found += [each for each in batches if _happened(each, reported, finished, outages[line])]
    return found


def held_up(start: datetime, end: datetime, outages: Iterable[Outage]) -> datetime:
    """The end of a batch that waits out each outage of its line."""
    for row in sorted(outages, key=lambda row: row.time):
        if start < row.time < end:
            end += hours(row.hours)
    return end


def _happened(
    batch: Happening, started: list[Happening], ends: list[datetime], outages: list[Outage]
) -> bool:
    """Between a line's first report and its last, a batch that is not reported did not happen."""
    if batch.is_reported or batch.work.begun:
        return True
    if ends and min(ends) <= batch.end <= max(ends):
        return False
    if started and min(each.start for each in started) <= batch.start <= max(each.start for each in started):
        return False
    is_down = any(row.time <= batch.start < row.until() for row in outages)
    return not is_down and not any(_overlap(batch, other) for other in started)


def _overlap(one: Happening, other: Happening) -> bool:
    first, second = sorted((one, other), key=lambda each: each.start)
    in_step = first.work.task == second.work.task
    return second.start + SECOND < (first.start + hours(first.work.cycle_hours) if in_step else first.end)


def _shipments(terms: Terms, work: list[Work], actuals: Actuals) -> Iterator[Happening]:
    shipped, counted = {claim_of(row): row for row in actuals.shipped_goods}, first_counts(actuals)
    sales, grid = grouped(actuals.sales, sale_claim), terms.calendar
    sold = {
        (row.site, row.material, row.customer_order or grid.containing(row.sold)) for row in actuals.sales
    }
    for each in work:
        lead, place = each.end - each.start, (each.destination, each.material)
        if each.begun:
            row = shipped.get((way_of(each), each.report))
            yield Happening(each, each.start, (row and row.arrives) or each.end, each.quantity)
        elif row := shipped.get((way_of(each), each.report)):
            end, order = max(row.shipped, row.arrives or row.shipped + lead), row.customer_order
            yield Happening(each, row.shipped, end, row.quantity, True, order or each.customer_order)
        elif each.report:
            for sale in sales[*place, each.report]:
                yield Happening(each, sale.sold, sale.sold + lead, sale.quantity, True, sale.customer_order)
        elif each.kind == "deliver" and (*place, each.customer_order or _interval(terms, each)) in sold:
            continue
        elif moment := counted(each):
            yield Happening(each, moment, moment + lead, each.quantity, again=each.start)
        else:
            yield Happening.as_planned(each)


def _interval(terms: Terms, work: Work) -> int:
    return terms.calendar.containing((work.due or work.end) - SECOND)


def _received(
    terms: Terms, goods: list[Happening], work: Sequence[Work], receipts: Iterable[ReceivedGoods]
) -> list[Happening]:
    """Give each receipt to its shipment. Returns a shipment for each that has none."""
    coming = grouped(
        (each for each in goods if each.work.outputs), lambda e: (e.work.destination, e.work.material)
    )
    known, extra = {(each.material, each.report): each for each in work}, []
    for row in sorted(receipts, key=lambda row: (not row.order, row.received)):
        fitting = [each for each in coming[row.site, row.material] if _fits(each, row)]
        if fitting:
            min(fitting, key=lambda each: abs(each.end - row.received)).receipts.append(row)
        elif terms.keeps_stock(row.site, row.material) and row.material in terms.materials:
            report, lane = f"receipt {row.document}", (row.origin, row.site, row.material)
            own = known.get((row.material, report))
            if own is None or way_of(own) != lane:
                own = terms.shipment(lane, row.quantity, row.received, planned=False, report=report)
            extra.append(Happening(own, row.received, row.received, row.quantity, True, receipts=[row]))
    return extra


def _fits(shipment: Happening, row: ReceivedGoods) -> bool:
    work = shipment.work
    if shipment.start > row.received or not all(each.more_to_come for each in shipment.receipts):
        return False
    if row.order:
        return row.order == work.order or f"shipment {row.order}" == work.report
    return not row.origin or work.origin in (row.origin, "")
