"""Facts that the ledger has summarised: they are deleted, and not taken in again."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta

from cascade_planning.api.internal.faults import Fault
from cascade_schemas.actuals import Actual, Actuals
from cascade_schemas.ledger import Standing
from cascade_schemas.rows import Demand
from cascade_services.ingest.reading import Change
from cascade_services.log.facts import Facts


def summarised_keys(facts: Facts, standing: Standing) -> Iterator[str]:
    """Those of the stored actuals and demand that no plan will need again."""
    for table in Actuals.tables():
        yield from (key for key, entry in facts.tables[table].items() if _is_closed(entry.row, standing))
    is_open = set(standing.open_orders)
    for key, entry in facts.tables["demand"].items() if standing.demand_until else ():
        row = entry.row
        if (
            isinstance(row, Demand)
            and row.order not in is_open
            and _ends(row) <= (standing.demand_until or datetime.min)
        ):
            yield key


def leave_out_closed(table: str, change: Change, standing: Standing | None) -> int:
    """Take out the actuals that come too late, with a warning. Returns their count."""
    late = {
        key: number for key, (number, row) in change.rows.items() if standing and _is_closed(row, standing)
    }
    for key in late:
        del change.rows[key]
    if standing and late:
        more = f", like {len(late) - 1} more" if len(late) > 1 else ""
        cause = f"is before {standing.closed}, up to when the past is closed, and is left out{more}"
        advice = "correct the stock with a count or a snapshot"
        change.faults.append(Fault(table, min(late.values()), "", f"{cause}; {advice}", warning=True))
    return len(late)


def _is_closed(row: object, standing: Standing) -> bool:
    return isinstance(row, Actual) and row.until() < standing.closed


def _ends(row: Demand) -> datetime:
    date = row.date or datetime.max
    last = max(date, datetime.combine(row.until, date.time())) if row.until else date
    return last + timedelta(days=1) if last.time() == time() else last + timedelta(seconds=1)
