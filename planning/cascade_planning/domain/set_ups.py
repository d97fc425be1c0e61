"""Set-up times as the enterprise level sees them, with no knowledge of the sequence."""

from statistics import fmean

from cascade_schemas.case import Case
from cascade_schemas.rows import LineTask


def set_up_hours(case: Case, rows: list[LineTask]) -> dict[LineTask, float]:
    """For each of one line's tasks: the mean changeover into it, and the time that its first batch adds."""
    changeovers = {row.identity(): row.hours for row in case.changeovers if row.equipment == rows[0].line}
    hours = {}
    for row in rows:
        into = [changeovers.get((*other.identity(), row.task), 0.0) for other in rows if other is not row]
        first_batch = max(0.0, (row.processing_hours or 0) - row.cycle_hours)
        hours[row] = fmean(into or [0.0]) + first_batch
    return hours
