"""The batches of the past: as they were planned, except where the plant has said otherwise."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.actuals import Actuals, Journal, SentGoods, StartedBatch
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.rows import LineTask


@dataclass(frozen=True)
class Made:
    step: LineTask
    start: float
    end: float
    size: float
    due: float | None
    """When it was planned to end. None for a batch that no plan had."""
    mode: str = ""


def planned_batches(case: Case, campaigns: Mapping[str, CampaignPlan]) -> Iterator[tuple[int, StartedBatch]]:
    """Every batch, with the number of its campaign."""
    ways = Lookup(case).ways
    for number, row in enumerate(row for plan in campaigns.values() for row in plan.campaigns):
        if way := ways.get((row.site, row.line, row.task, row.mode)):
            for start in (row.start_hour + k * way.cycle_hours for k in range(row.batches)):
                yield (
                    number,
                    StartedBatch(
                        site=row.site, line=row.line, task=row.task, start_hour=start, mode=row.mode
                    ),
                )


def extended(
    journal: Journal, case: Case, plan: EnterprisePlan | None, campaigns: Mapping[str, CampaignPlan]
) -> Journal:
    """Up to the case's present. If that has gone back, because an actual was deleted, so does the journal."""
    calendar = TimeGrid(case.settings)
    now = calendar.now
    batches = [batch for batch in journal.batches if batch.start_hour < now - INSTANT]
    batches += [
        b for _, b in planned_batches(case, campaigns) if journal.hour <= b.start_hour + INSTANT < now
    ]
    shipments = [row for row in journal.shipments if row.interval < calendar.first]
    for row in plan.shipments if plan else ():
        if calendar.last_ended_by(journal.hour) < row.interval < calendar.first:
            shipments.append(SentGoods(**row.model_dump(include=set(SentGoods.model_fields))))
    placed = (*journal.downtime, *(row for site in campaigns.values() for row in site.placed_downtime))
    begun = tuple(dict.fromkeys(row for row in placed if calendar.hour(row.starts) < now))
    ordered = (
        row
        for site in campaigns.values()
        for row in site.outsourced
        if calendar.hour(row.arrives) >= journal.hour
    )
    bought = tuple(row for row in (*journal.outsourced, *ordered) if calendar.hour(row.arrives) < now)
    return Journal(
        hour=now, batches=tuple(batches), shipments=tuple(shipments), downtime=begun, outsourced=bought
    )


def batches_made(case: Case, journal: Journal, actuals: Actuals) -> list[Made]:
    calendar, steps = TimeGrid(case.settings), Lookup(case).ways
    planned = grouped(journal.batches, lambda batch: (batch.site, batch.line))
    reported = grouped(actuals.finished_batches, lambda row: (row.site, row.line))
    outages = grouped(actuals.outages, lambda row: (row.site, row.equipment))
    made = []
    for line in dict.fromkeys([*planned, *reported]):
        stops = sorted((calendar.hour(row.time), row.hours) for row in outages[line])
        assumed = [
            replace(_as_planned(steps[key], b.start_hour, stops), mode=b.mode)
            for b in planned[line]
            if (key := (*line, b.task, b.mode)) in steps
        ]
        reports = sorted(
            (
                (calendar.hour(row.time), steps[key], row.size)
                for row in reported[line]
                if (key := (*line, row.task, "")) in steps
            ),
            key=lambda report: report[0],
        )
        made += _reconciled(assumed, reports, stops)
    return sorted(made, key=lambda batch: batch.start)


def _as_planned(step: LineTask, start: float, stops: list[tuple[float, float]]) -> Made:
    end = due = start + (step.processing_hours or step.cycle_hours)
    for begins, hours in stops:
        end += hours if start < begins < end else 0
    return Made(step, start, end, step.batch_size * step.yield_rate, due)


def _reconciled(
    assumed: list[Made], reports: list[tuple[float, LineTask, float | None]], stops: list[tuple[float, float]]
) -> list[Made]:
    """Between a line's first report and its last, a batch that is not reported did not happen."""
    made = []
    for hour, step, size in reports:
        same = [batch for batch in assumed if batch.step.task == step.task and batch.start < hour]
        batch = min(same, key=lambda batch: abs(batch.end - hour), default=None)
        if batch:
            assumed.remove(batch)
        batch = batch or Made(step, hour - (step.processing_hours or step.cycle_hours), hour, 0, None)
        made.append(
            replace(
                batch, end=hour, size=batch.step.batch_size * batch.step.yield_rate if size is None else size
            )
        )
    return made + [
        batch
        for batch in assumed
        if not (reports and reports[0][0] <= batch.end <= reports[-1][0])
        if not any(begins <= batch.start < begins + hours for begins, hours in stops)
    ]
