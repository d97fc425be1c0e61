"""The batches of the past: as they were planned, except where the plant has said otherwise."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.actuals import Actuals, Journal, SentGoods, StartedBatch
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.rows import LineTask

Outages = list[tuple[float, float]]
"""A line's, each as its first hour and its length."""


@dataclass(frozen=True)
class Made:
    """A batch that has started."""

    step: LineTask
    start: float
    end: float
    size: float
    due: float | None
    """When it was planned to end. None for a batch that no plan had."""
    mode: str = ""


class _Reported(NamedTuple):
    hour: float
    step: LineTask
    size: float | None


def planned_batches(case: Case, campaigns: Mapping[str, CampaignPlan]) -> Iterator[tuple[int, StartedBatch]]:
    """Every batch, with the number of its campaign."""
    ways = Lookup(case).ways
    rows = [row for plan in campaigns.values() for row in plan.campaigns]
    for number, row in enumerate(rows):
        way = ways.get((row.site, row.line, row.task, row.mode))
        if way is None:
            continue
        for earlier in range(row.batches):
            start = row.start_hour + earlier * way.cycle_hours
            batch = StartedBatch(site=row.site, line=row.line, task=row.task, start_hour=start, mode=row.mode)
            yield number, batch


def extended(
    journal: Journal, case: Case, plan: EnterprisePlan | None, campaigns: Mapping[str, CampaignPlan]
) -> Journal:
    """Up to the case's present. If that has gone back, because an actual was deleted, so does the journal."""
    grid = TimeGrid(case.settings)
    batches = [batch for batch in journal.batches if batch.start_hour < grid.now - INSTANT]
    for _, batch in planned_batches(case, campaigns):
        if journal.hour <= batch.start_hour + INSTANT < grid.now:
            batches.append(batch)
    placed, ordered = list(journal.downtime), list(journal.outsourced)
    for site in campaigns.values():
        placed += site.placed_downtime
        ordered += [row for row in site.outsourced if grid.hour(row.arrives) >= journal.hour]
    return Journal(
        hour=grid.now,
        batches=tuple(batches),
        shipments=_sent(journal, grid, plan or EnterprisePlan()),
        downtime=tuple(dict.fromkeys(row for row in placed if grid.hour(row.starts) < grid.now)),
        outsourced=tuple(row for row in ordered if grid.hour(row.arrives) < grid.now),
    )


def batches_made(case: Case, journal: Journal, actuals: Actuals) -> list[Made]:
    """The journal's batches, corrected by the reports of finished batches and outages."""
    grid, ways = TimeGrid(case.settings), Lookup(case).ways
    planned = grouped(journal.batches, lambda batch: (batch.site, batch.line))
    reported = grouped(actuals.finished_batches, lambda row: (row.site, row.line))
    outages = grouped(actuals.outages, lambda row: (row.site, row.equipment))
    made = []
    for line in dict.fromkeys([*planned, *reported]):
        stops = sorted((grid.hour(row.time), row.hours) for row in outages[line])
        assumed, reports = [], []
        for batch in planned[line]:
            if (*line, batch.task, batch.mode) in ways:
                assumed.append(_as_planned(ways[*line, batch.task, batch.mode], batch, stops))
        for row in reported[line]:
            if (*line, row.task, "") in ways:
                reports.append(_Reported(grid.hour(row.time), ways[*line, row.task, ""], row.size))
        made += _reconciled(assumed, sorted(reports, key=lambda report: report.hour), stops)
    return sorted(made, key=lambda batch: batch.start)


def _sent(journal: Journal, grid: TimeGrid, plan: EnterprisePlan) -> tuple[SentGoods, ...]:
    sent = [row for row in journal.shipments if row.interval < grid.first]
    recorded = grid.last_ended_by(journal.hour)
    for row in plan.shipments:
        if recorded < row.interval < grid.first:
            sent.append(SentGoods(**row.model_dump(include=set(SentGoods.model_fields))))
    return tuple(sent)


def _as_planned(step: LineTask, batch: StartedBatch, stops: Outages) -> Made:
    start = batch.start_hour
    end = due = start + (step.processing_hours or step.cycle_hours)
    for begins, hours in stops:
        if start < begins < end:
            end += hours
    return Made(step, start, end, step.batch_size * step.yield_rate, due, batch.mode)


def _reconciled(assumed: list[Made], reports: list[_Reported], stops: Outages) -> list[Made]:
    """Between a line's first report and its last, a batch that is not reported did not happen."""
    made = [_matched(report, assumed) for report in reports]
    for batch in assumed:
        unreported = bool(reports) and reports[0].hour <= batch.end <= reports[-1].hour
        line_was_down = any(begins <= batch.start < begins + hours for begins, hours in stops)
        if not unreported and not line_was_down:
            made.append(batch)
    return made


def _matched(report: _Reported, assumed: list[Made]) -> Made:
    """The reported batch. It takes the nearest planned one of its task out of `assumed`."""
    hour, step = report.hour, report.step
    candidates = [batch for batch in assumed if batch.step.task == step.task and batch.start < hour]
    if candidates:
        batch = min(candidates, key=lambda batch: abs(batch.end - hour))
        assumed.remove(batch)
    else:
        batch = Made(step, hour - (step.processing_hours or step.cycle_hours), hour, 0, None)
    size = batch.step.batch_size * batch.step.yield_rate if report.size is None else report.size
    return replace(batch, end=hour, size=size)
