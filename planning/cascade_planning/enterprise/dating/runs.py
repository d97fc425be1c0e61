"""Shape the model's runs into campaigns that a line can hold."""

from collections.abc import Iterator

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.data.routes import FixedCampaign, Routes, processing
from cascade_planning.enterprise.dating.guide import Run


def shaped_runs(routes: Routes, runs: list[Run]) -> list[Run]:
    """Pinned and frozen campaigns get runs of their own, and runs that cannot stand apart are joined."""
    by_task = grouped(runs, lambda run: run.way.identity())
    shaped = [
        run
        for campaign in routes.fixed_campaigns
        for run in _fixed(campaign, by_task[campaign.way.identity()])
    ]
    for rows in routes.lines.values():
        on_line = [run for row in rows for run in by_task[row.identity()]]
        on_line.sort(key=lambda run: (run.deadlines[0], run.goes_last))
        shaped += _joined(on_line)
    return shaped


def _fixed(campaign: FixedCampaign, runs: list[Run]) -> Iterator[Run]:
    """Its batches are taken out of the first runs that end no sooner than it could."""
    fixed = Run(
        campaign.way, [], {}, {}, mode=campaign.mode, fixed_start=campaign.start, pinned=campaign.pinned
    )
    first_end = campaign.ends()[0] - 1e-3 if campaign.pinned else 0.0
    for run in [run for run in runs if run.deadlines[0] >= first_end]:
        missing = campaign.batches - fixed.batches
        if missing:
            index = runs.index(run)
            runs[index : index + 1] = [run.split_off(missing)] if run.batches > missing else []
            fixed.append(run)
    if campaign.pinned:
        fixed.deadlines += campaign.ends()[fixed.batches :]
    fixed.firm = fixed.batches
    if fixed.batches:
        yield fixed


def _joined(runs: list[Run]) -> list[Run]:
    kept: list[Run] = []
    last_of: dict[str, Run] = {}
    for run in _carried_first(runs):
        before = last_of.get(run.way.task)
        if before and (
            _would_overlap(before, run) if kept[-1] is before else run.batches < run.way.min_batches
        ):
            before.append(run)
        else:
            kept.append(run)
            last_of[run.way.task] = run
    return kept


def _carried_first(runs: list[Run]) -> Iterator[Run]:
    """Among runs with one deadline, that of the task which the line ran last goes first."""
    task = ""
    for together in grouped(runs, lambda run: round(run.deadlines[0], 6)).values():
        together.sort(key=lambda run: (run.way.task != task, run.goes_last))
        task = together[-1].way.task
        yield from together


def _would_overlap(before: Run, run: Run) -> bool:
    """Batches may overlap only a cycle apart, so a short pause costs the line more than its length."""
    drain = processing(run.way) - run.way.cycle_hours
    pause = run.deadlines[-1] - run.batches * run.way.cycle_hours - before.deadlines[-1]
    return drain > 0 and pause < drain - INSTANT
