"""The state of the lines and units at the present."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

from cascade_planning.coordination.ledger.happenings import SECOND, Happening
from cascade_planning.coordination.ledger.terms import Terms, hours
from cascade_planning.domain.lookup import grouped
from cascade_schemas.actuals import Actuals
from cascade_schemas.ledger import Ledger, Work
from cascade_schemas.rows import Downtime, Line

SET_UP = ("last_task", "last_batches", "last_mode", "last_start")


def set_ups_after(lines: Iterable[Line], batches: Iterable[Happening]) -> tuple[Line, ...]:
    """Each line as these batches leave it. They are in order of time."""
    states = {(row.site, row.line): row for row in lines}
    for batch in batches:
        work = batch.work
        line = states.get((work.origin, work.line)) or Line(site=work.origin, line=work.line)
        count = line.last_batches + 1 if line.last_task == work.task else 1
        cells = dict(zip(SET_UP, (work.task, count, work.mode, batch.start), strict=True))
        states[work.origin, work.line] = line.model_copy(update=cells)
    return tuple(states.values())


def equipment_at_present(
    terms: Terms, ledger: Ledger, actuals: Actuals, happened: Sequence[Happening], upcoming: Iterable[Work]
) -> tuple[tuple[Line, ...], tuple[Downtime, ...]]:
    """Each line's set-up, and the downtime, which takes in outages and whatever is still under way."""
    made = [each for each in happened if each.work.kind == "make"]
    lines, busy = _lines(terms, ledger, made, upcoming)
    equipment = {way[:2] for way in (*terms.ways, *terms.units)}
    outages = [
        Downtime(site=row.site, equipment=row.equipment, start=row.time, hours=row.hours)
        for row in actuals.outages
        if row.until() > ledger.present and (row.site, row.equipment) in equipment
    ]
    stops = [*_placed_downtime(terms, ledger), *busy, *outages, *_busy_units(terms, ledger.present, made)]
    longest = {row.identity(): row for row in sorted(stops, key=lambda row: row.hours)}
    return lines, tuple(longest.values())


def _lines(
    terms: Terms, ledger: Ledger, made: list[Happening], upcoming: Iterable[Work]
) -> tuple[tuple[Line, ...], list[Downtime]]:
    """The rest of a changeover, or of a batch that is off its cycle, is downtime."""
    case, now = terms.case, ledger.present
    lines = {(row.site, row.line): Line(site=row.site, line=row.line) for row in case.line_tasks}
    lines |= {(row.site, row.line): row for row in case.lines}
    set_ups = {(row.site, row.line): row for row in set_ups_after((*case.lines, *ledger.balance.lines), made)}
    ran = grouped(made, lambda batch: (batch.work.origin, batch.work.line))
    following = grouped(
        (each for each in upcoming if each.kind == "make"), lambda each: (each.origin, each.line)
    )
    changeovers = {row.identity(): hours(row.hours) for row in case.changeovers}
    states, stops = [], []
    for key, line in lines.items():
        if key in set_ups:
            line = line.model_copy(update=set_ups[key].model_dump(include=set(SET_UP)))
        ended = max((batch.end for batch in ran[key]), default=datetime.min)
        line, busy_until = _as_the_case_has_it(terms, line, ran[key], ended)
        if first := min(following[key], key=lambda each: each.start, default=None):
            needs = changeovers.get((*key, line.last_task, first.task))
            if needs and line.last_task != first.task and max(first.start - needs, ended) < now:
                busy_until = max(first.start, ended + needs)
                line = line.model_copy(update=dict(zip(SET_UP, (first.task, 0, "", None), strict=True)))
        if busy_until > now:
            stops.append(_stop_from(now, *key, busy_until))
        states.append(line)
    return tuple(states), stops


def _as_the_case_has_it(
    terms: Terms, line: Line, ran: list[Happening], ended: datetime
) -> tuple[Line, datetime]:
    """A plan takes a batch under way to run as the case's tables now say. Any other holds the line."""
    way = terms.ways.get((line.site, line.line, line.last_task, line.last_mode))
    if way is None:
        return line.model_copy(update=dict(zip(SET_UP, ("", 0, "", None), strict=True))), ended
    if ran and abs(ran[-1].end - ran[-1].start - hours(way.processing_hours or way.cycle_hours)) > SECOND:
        return line.model_copy(update={"last_start": None}), ended
    return line, datetime.min


def _busy_units(terms: Terms, now: datetime, made: list[Happening]) -> Iterator[Downtime]:
    """Where the units report nothing, the one that finishes a line's batch is blocked until that ends."""
    unit_tasks = grouped(terms.case.unit_tasks, lambda row: row.site)
    of_units = [each for each in made if (each.work.origin, each.work.line, each.work.task) in terms.units]
    yield from (_stop_from(now, e.work.origin, e.work.line, e.end) for e in of_units if e.end > now)
    reporting = {each.work.origin for each in of_units}
    for batch in made:
        site = batch.work.origin
        if batch.end <= now or not unit_tasks[site] or site in reporting:
            continue
        products = terms.outputs[batch.work.task].keys() - terms.wastes(site).keys()
        for row in unit_tasks[site]:
            if products & terms.outputs[row.task].keys():
                yield _stop_from(now, site, row.unit, batch.end)


def _placed_downtime(terms: Terms, ledger: Ledger) -> Iterator[Downtime]:
    """Movable downtime that has begun is fixed where the campaigns put it."""
    placed = {(row.site, row.equipment, row.kind, row.earliest): row.starts for row in ledger.downtime}
    for row in terms.case.downtime:
        start = placed.get(row.identity())
        yield row.model_copy(update={"start": start, "latest_start": None}) if start else row


def _stop_from(now: datetime, site: str, equipment: str, until: datetime) -> Downtime:
    return Downtime(site=site, equipment=equipment, start=now, hours=(until - now) / timedelta(hours=1))
