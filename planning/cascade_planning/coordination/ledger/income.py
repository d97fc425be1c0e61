"""What the sites have earned so far in the tax period, and the losses that they carry into it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from cascade_planning.coordination.ledger.terms import Terms
from cascade_planning.domain.lookup import tidy
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.ledger import Earned
from cascade_schemas.money_rows import IncomeToDate


def expenses(case: Case, plan: EnterprisePlan, since: datetime, until: datetime) -> Iterator[Earned]:
    """Downtime, and the plan's holding costs and depreciation, for the time that has passed."""
    for row in case.downtime:
        if row.cost and since <= row.start < until:
            yield Earned(site=row.site, time=row.start, amount=-row.cost)
    grid, depreciation = TimeGrid(case.settings), {row.site: row.depreciation for row in case.sites}
    for line in plan.income:
        ends = grid.moment(grid.end(grid.last_interval(line.period)))
        opens = max(since, datetime.combine(grid.first_day(line.period), datetime.min.time()))
        if opens < min(ends, until):
            # A plan is charged all of its first period's depreciation.
            cost = line.holding * (min(ends, until) - opens) / (ends - opens)
            cost += depreciation[line.site] if ends <= until else 0.0
            if cost:
                yield Earned(site=line.site, time=min(ends, until) - timedelta(seconds=1), amount=-cost)


def by_period(grid: TimeGrid, earned: Iterable[Earned]) -> tuple[Earned, ...]:
    """Each site's total, at the latest time that went into it."""
    totals: dict[tuple[str, int], tuple[datetime, float]] = {}
    for each in earned:
        key = each.site, grid.period(grid.containing(each.time))
        time, amount = totals.get(key, (each.time, 0.0))
        totals[key] = max(time, each.time), amount + each.amount
    return tuple(Earned(site=site, time=time, amount=amount) for (site, _), (time, amount) in totals.items())


def tax_position(terms: Terms, earned: Sequence[Earned]) -> dict[str, Any]:
    """The tables `income_to_date` and `entities`, for the present tax period."""
    grid, entity_of = terms.calendar, terms.chart.entity_of
    period = grid.period(grid.first)
    so_far: defaultdict[str, float] = defaultdict(float)
    earlier: defaultdict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for each in (each for each in earned if each.site in entity_of):
        own = grid.period(grid.containing(each.time))
        if own >= period:
            so_far[each.site] += each.amount
        else:
            earlier[entity_of[each.site]][own] += each.amount
    entities = []
    for entity in terms.case.entities:
        losses = entity.opening_losses
        for _, income in sorted(earlier[entity.entity].items()) if entity.carry_losses else ():
            losses = max(0.0, losses - income)
        entities.append(entity.model_copy(update={"opening_losses": tidy(losses)}))
    rows = tuple(IncomeToDate(site=site, income=round(amount, 6)) for site, amount in sorted(so_far.items()))
    return {"income_to_date": rows, "entities": tuple(entities)}
