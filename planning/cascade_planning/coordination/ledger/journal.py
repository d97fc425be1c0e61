"""The journal that the first release kept, read as a ledger and written from one."""

from datetime import datetime

from cascade_planning.coordination.ledger import dues
from cascade_planning.coordination.ledger.opening import opened
from cascade_planning.coordination.ledger.planned import goods_of_format_1, work_of_orders
from cascade_planning.coordination.ledger.terms import Terms
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.actuals import Journal, SentGoods, StartedBatch
from cascade_schemas.case import Case
from cascade_schemas.ledger import Ledger


def from_journal(facts: Case, planned: Case, journal: Journal) -> Ledger:
    """`planned` is the case of the journal's plan. The past is fixed on its terms."""
    tables = {name: getattr(facts, name) for name in ("stock", "demand", "lines")}
    case = planned.model_copy(update=tables)
    terms = Terms(case)
    grid = terms.calendar
    ledger = opened(terms, grid.moment(journal.since or 0.0))
    # That release sold at our own sites whatever was asked for.
    sold = [
        SentGoods(
            origin=row.site,
            destination=row.site,
            material=row.material,
            interval=interval,
            last_interval=0,
            quantity=row.quantity,
        )
        for row in (() if terms.dated else case.demand)
        if row.date and terms.sites[row.site].own and 0 < (interval := grid.containing(row.date)) < grid.first
    ]
    work = [
        terms.batch(way, grid.moment(row.start_hour))
        for row in journal.batches
        if (way := (row.site, row.line, row.task, row.mode)) in terms.ways
    ]
    work += goods_of_format_1(terms, [*journal.shipments, *sold], journal.outsourced, case.demand)
    work += work_of_orders(terms, journal.orders, datetime.max)
    past = {"work": (*ledger.work, *work), "downtime": journal.downtime, "present": grid.moment(journal.hour)}
    ledger = ledger.model_copy(update=past)
    return dues.with_fallen_due(ledger, case, dues.stated(case)) if ledger.present > ledger.opened else ledger


def as_journal(ledger: Ledger, case: Case) -> Journal:
    """The planned work that is not summarised, for programs that read a format 1 plan's `journal`."""
    grid = TimeGrid(case.settings)
    work = [] if case.settings.dated else [each for each in ledger.work if each.planned]
    batches = tuple(
        StartedBatch(
            site=each.origin, line=each.line, task=each.task, start_hour=grid.hour(each.start), mode=each.mode
        )
        for each in work
        if each.kind == "make"
    )
    shipments = []
    for each in (each for each in work if each.planned_expiry and each.origin != each.destination):
        lot = grid.last_ended_by(grid.hour(each.planned_expiry or each.start))
        cells = each.model_dump(include={"origin", "destination", "material", "quantity"})
        interval = grid.first_ending_from(grid.hour(each.start))
        shipments.append(
            SentGoods(interval=interval, last_interval=lot if lot != grid.count + 1 else None, **cells)
        )
    return Journal(hour=grid.now, batches=batches, shipments=tuple(shipments), downtime=ledger.downtime)
