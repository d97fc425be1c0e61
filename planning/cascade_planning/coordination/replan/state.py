"""The case to replan from: the facts, with the state in which the ledger leaves the present."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from cascade_planning.audit.ledger import Roll, audit_ledger
from cascade_planning.coordination.ledger import dues
from cascade_planning.coordination.ledger.closing import bought
from cascade_planning.coordination.ledger.equipment import equipment_at_present
from cascade_planning.coordination.ledger.forward import Forward, rolled_forward
from cascade_planning.coordination.ledger.income import tax_position
from cascade_planning.coordination.ledger.open_demand import demand_rows
from cascade_planning.coordination.ledger.opening import opened
from cascade_planning.coordination.ledger.planned import InForce
from cascade_planning.coordination.ledger.stores import DUST, Lot, Place, total, value
from cascade_planning.coordination.ledger.terms import Terms
from cascade_planning.coordination.replan.demand import pooled_demand
from cascade_planning.coordination.replan.present import kept_to
from cascade_planning.coordination.replan.remainder import remainder
from cascade_planning.domain.horizon import rolled, without_live_settings
from cascade_planning.domain.lookup import grouped, tidy
from cascade_schemas.actuals import Actuals
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.ledger import Ledger, Standing
from cascade_schemas.rows import FirmBatches, Stock
from cascade_schemas.site_rows import Outsourcing

BREAKDOWN = timedelta(days=7)
"""An outage that begins later than this after the present is only announced."""


class Present(NamedTuple):
    """What a replan starts from."""

    case: Case
    ledger: Ledger
    standing: Standing
    left: EnterprisePlan | None
    """What is left of the last plan."""


class UnsoundLedgerError(ArithmeticError):
    """The audit has refused the ledger's roll-forward."""


def at_present(facts: Case, actuals: Actuals, ledger: Ledger | None, last: InForce | None) -> Present:
    """`ledger` is the one that came with `last`. Until something has happened, a case is planned as given."""
    stated = _stated_present(facts)
    now = present_of(facts, actuals, ledger)
    is_set = facts.settings.now is not None or now > stated or actuals != Actuals()
    case = facts.model_copy(
        update={"settings": facts.settings.model_copy(update={"now": now if is_set else None})}
    )
    terms = Terms(rolled(case))
    if ledger and _is_unused(ledger) and (now < ledger.opened or _has_a_new_start(facts, last, actuals)):
        ledger = last = None
    if ledger is None or (_is_unused(ledger) and now == ledger.opened):
        ledger = opened(terms, ledger.opened if ledger else _stated_present(last.case if last else facts))
    return moved_on(terms, actuals, ledger, last)


def moved_on(terms: Terms, actuals: Actuals, ledger: Ledger, last: InForce | None) -> Present:
    """To the present of the case of `terms`."""
    case, now = terms.case, terms.calendar.moment(terms.calendar.now)
    if now == ledger.opened and actuals == Actuals():
        case = case.model_copy(update={"demand": pooled_demand(case)})
        left = remainder(last, (), case) if last else None
        standing = Standing(present=now, closed=now)
        return Present(_kept_to(without_live_settings(case), last, left), ledger, standing, left)
    forward = rolled_forward(ledger, terms, actuals, last)
    lines = list(dues.still_open(case, forward.wanted, now))
    case = case.model_copy(
        update=_tables(terms, forward) | {"demand": demand_rows(forward.case, lines, forward.stated)}
    )
    _require_a_sound_roll(ledger, forward, case)
    overdue = [line for line in lines if line.due <= now and line.quantity > dues.TOLERANCE]
    standing = Standing(
        present=now,
        closed=forward.ledger.balance.time,
        demand_until=forward.ledger.balance.demand_until,
        open_orders=tuple(sorted({due.order for due in forward.ledger.dues if due.order})),
        overdue=tidy(sum(line.quantity for line in overdue)),
        service_level=dues.service_so_far(forward.ledger, forward.wanted),
    )
    left = remainder(last, forward.started, case) if last else None
    return Present(_kept_to(without_live_settings(case), last, left), forward.ledger, standing, left)


def present_of(facts: Case, actuals: Actuals, ledger: Ledger | None) -> datetime:
    """The latest of the start, `now` and the actuals. An outage that lies ahead is only announced."""
    times = [
        row.when() for table in actuals.tables() if table != "outages" for row in getattr(actuals, table)
    ]
    times += [row.rejected for row in actuals.finished_batches if row.rejected]
    known = max(
        [
            _stated_present(facts),
            *times,
            *([ledger.balance.time] if ledger and not _is_unused(ledger) else []),
        ]
    )
    outages = sorted(row.time for row in actuals.outages) if facts.settings.now is None else []
    for moment in outages:
        is_all_there_is = not times and known == _stated_present(facts)
        if is_all_there_is or moment <= known + BREAKDOWN or (ledger and moment <= ledger.present):
            known = max(known, moment)
    return known.replace(microsecond=0)


def _stated_present(facts: Case) -> datetime:
    assert facts.settings.start is not None
    start = datetime.combine(facts.settings.start, time())
    return max(start, facts.settings.now or start).replace(microsecond=0)


def _is_unused(ledger: Ledger) -> bool:
    return ledger.present == ledger.opened


def _has_a_new_start(facts: Case, last: InForce | None, actuals: Actuals) -> bool:
    """While nothing has happened, another start makes another case."""
    if last is None or actuals != Actuals() or facts.settings.now != last.case.settings.now:
        return False
    return last.case.settings.start != facts.settings.start


def _kept_to(case: Case, last: InForce | None, left: EnterprisePlan | None) -> Case:
    is_comparable = last is not None and last.case.settings.dated == case.settings.dated
    return case.model_copy(update=kept_to(case, left)) if is_comparable else case


def _tables(terms: Terms, forward: Forward) -> dict[str, Any]:
    ledger, case = forward.ledger, terms.case
    lines, downtime = equipment_at_present(terms, ledger, forward.actuals, forward.happened, forward.upcoming)
    tables = {
        "stock": tuple(_stock(terms, forward)),
        "lines": lines,
        "downtime": downtime,
        "running_batches": case.running_batches if _is_unused(ledger) else (),
        "firm_batches": tuple(_still_firm(terms, forward)),
    }
    if not terms.dated:
        return tables
    earned = [*ledger.balance.income, *forward.replay.stores.earned(), *ledger.expenses]
    return tables | {"outsourcing": tuple(_contracts_left(case, forward))} | tax_position(terms, earned)


def _stock(terms: Terms, forward: Forward) -> Iterator[Stock]:
    """Goods on their way, in a batch or in quarantine arrive when they can be used."""
    now, replay = forward.ledger.present, forward.replay
    held = [(place, lot) for place, lots in replay.stores.lots.items() for lot in lots]

    def kind(pair: tuple[Place, Lot]) -> tuple[Place, object, datetime | None]:
        place, lot = pair
        life = lot.expires if terms.dated else (lot.expires - timedelta(seconds=1)).date()
        return place, life, lot.released if lot.released > now else None

    for ((site, material), _, arrives), same in grouped([*held, *replay.coming()], kind).items():
        lots = [lot for _, lot in same]
        if total(lots) > DUST and material in terms.materials and terms.keeps_stock(site, material):
            cost = {"unit_cost": tidy(value(lots) / total(lots))} if terms.dated else {}
            life = _life_ending(lots[0].expires, terms.dated)
            yield Stock(
                site=site, material=material, quantity=tidy(total(lots)), arrives=arrives, **cost, **life
            )


def _life_ending(expires: datetime, dated: bool) -> dict[str, Any]:
    """As cells of a stock row. The label keeps apart the lots that expire on one day."""
    if expires == datetime.max:
        return {}
    day = (expires - timedelta(seconds=1)).date()
    hour = round((expires - datetime.combine(day, time())) / timedelta(hours=1), 6)
    return {"expires": day} | ({"expiry_hour": hour, "lot": f"good until hour {hour}"} if dated else {})


def _still_firm(terms: Terms, forward: Forward) -> Iterator[FirmBatches]:
    grid = terms.calendar
    done = Counter(
        (each.work.origin, each.work.line, each.work.task, grid.first_ending_from(grid.hour(each.end)))
        for each in forward.happened
        if each.work.kind == "make"
    )
    for row in terms.case.firm_batches:
        key = row.site, row.line, row.task, grid.containing(row.date)
        finished = row.batches if key[3] < grid.first else min(row.batches, done[key])
        done[key] -= finished
        yield row.model_copy(update={"batches": row.batches - finished})


def _contracts_left(case: Case, forward: Forward) -> Iterator[Outsourcing]:
    used = {
        (row.site, row.material): row.quantity
        for row in bought(forward.ledger.balance.bought, forward.happened)
    }
    for row in case.outsourcing:
        left = (
            None if row.total is None else tidy(max(0.0, row.total - used.get((row.site, row.material), 0.0)))
        )
        yield row.model_copy(update={"total": left})


def _require_a_sound_roll(earlier: Ledger, forward: Forward, case: Case) -> None:
    ledger = forward.ledger
    roll = Roll(ledger, forward.actuals, forward.replay.stores.postings, ledger.present, case.stock)
    report = audit_ledger(earlier, forward.closing, roll, case)
    if not report.passed:
        raise UnsoundLedgerError(f"the ledger fails its audit: {report.breaches[0]}")
