"""The demand that is still open, as the rows of a case."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time, timedelta

from cascade_planning.coordination.ledger.dues import TOLERANCE, interval_of
from cascade_planning.coordination.replan.demand import pooled_demand
from cascade_planning.domain.lookup import grouped, tidy
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.ledger import Due
from cascade_schemas.rows import Demand


def demand_rows(case: Case, lines: Sequence[Due], stated: Iterable[Due]) -> tuple[Demand, ...]:
    """A place whose demand is all open, and all to come, keeps the case's own rows."""
    grid = TimeGrid(case.settings)
    if not case.settings.dated:
        return tuple(_by_interval(case, grid, lines))
    now, asked = grid.moment(grid.now), grouped(stated, _place)
    rows, own = [], grouped(case.demand, _place)
    for place, same in grouped(lines, _place).items():
        if same == asked[place] and all(line.due > now for line in same):
            rows += own[place]
        else:
            rows += _by_date(grid, [line for line in same if line.quantity > TOLERANCE])
    return tuple(rows)


def _place(row: Due | Demand) -> tuple[str, str]:
    return row.site, row.material


def _by_date(grid: TimeGrid, lines: list[Due]) -> Iterator[Demand]:
    """The open orders will use up their interval's forecasts again, so these are raised by as much."""
    ordered: defaultdict[int, float] = defaultdict(float)
    forecast: defaultdict[int, float] = defaultdict(float)
    intervals = [
        max(0, grid.first_ending_from(grid.hour(line.due)) * (line.due > grid.origin)) for line in lines
    ]
    for interval, line in zip(intervals, lines, strict=True):
        (ordered if line.order else forecast)[interval] += line.quantity
    repeats: Counter[tuple[str, datetime]] = Counter()
    for interval, line in zip(intervals, lines, strict=True):
        # A forecast's key is its date, so those of one date are a microsecond apart.
        due = line.due - timedelta(microseconds=repeats[line.order, line.due])
        repeats[line.order, line.due] += 1
        yield Demand(
            date=due - timedelta(days=1) if due.time() == time() else due,
            quantity=tidy(line.quantity * (1 if line.order else 1 + ordered[interval] / forecast[interval])),
            **line.model_dump(include={"site", "material", "penalty", "order", "priority"}),
        )


def _by_interval(case: Case, grid: TimeGrid, lines: Sequence[Due]) -> Iterator[Demand]:
    """Format 1: overdue demand is dated a few microseconds past the present, apart from any real row."""
    now = grid.moment(grid.now)
    rows = {(*_place(row), row.penalty, grid.containing(row.date or now)): row for row in pooled_demand(case)}
    overdue: defaultdict[tuple[str, str], dict[float, float]] = defaultdict(lambda: defaultdict(float))
    for line in lines:
        if line.due > now:
            row = rows[*_place(line), line.penalty, interval_of(grid, line.due)]
            yield row.model_copy(update={"quantity": tidy(line.quantity)})
        elif line.quantity > TOLERANCE and case.settings.unmet_demand == "backlog":
            overdue[_place(line)][line.penalty] += line.quantity
    for (site, material), by_penalty in overdue.items():
        for number, (penalty, quantity) in enumerate(by_penalty.items(), start=1):
            due = now.replace(microsecond=number)
            yield Demand(site=site, material=material, date=due, quantity=tidy(quantity), penalty=penalty)
