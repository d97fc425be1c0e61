"""The checks of the batches that a plan must contain, and of those that it may not add."""

from collections import Counter
from collections.abc import Iterable, Iterator

from cascade_planning.audit.dated.replay import OrderReplay
from cascade_planning.audit.report import indexed, later, summed
from cascade_planning.audit.shared.timeline import Work, pinned_batches

TaskKey = tuple[str, str, str]
"""A site, a line and a task."""


def firm_batches(replay: OrderReplay) -> Iterator[str]:
    """Each firm batch ends in the interval that contains its date, or earlier."""
    for key, firm in _firm(replay).items():
        owed = done = 0
        for interval in replay.intervals:
            owed += firm.get(interval, 0)
            done += replay.finished.get((*key, interval), 0)
            if interval in firm and done < owed:
                site, line, task = key
                what = f"{owed} batches of {task} on {line} at {site}"
                yield f"{what} are firm by {replay.last_day(interval)}, and {done} have ended by then"


def pinned_campaigns(replay: OrderReplay) -> Iterator[str]:
    """Every pinned batch within the horizon starts when it is pinned, to a hundredth of an hour."""
    pins = [(site, pin) for site, pin in pinned_batches(replay) if not later(pin.end, replay.last_hour)]
    if not pins:
        return
    starts = {_slot(site, batch) for site, batch in _planned(replay)}
    for site, pin in pins:
        if starts.isdisjoint(_slot(site, pin, step) for step in (-1, 0, 1)):
            yield f"{pin.task} is pinned on {pin.equipment} at {site} at {replay.when(pin.start)}"


def frozen_horizon(replay: OrderReplay) -> Iterator[str]:
    """The frozen days start no more batches of a task than the last plan's, pinned and firm ones aside."""
    case, thaws = replay.case, replay.now + 24 * replay.settings.frozen_days
    if not case.last_orders or not replay.settings.frozen_days:
        return
    campaigns = (order for order in case.last_orders if order.kind == "make")
    last = [(order.origin, batch) for order in campaigns for batch in replay.batches_of(order)]
    allowed = _starting(replay, [*last, *pinned_batches(replay)], thaws)
    firm = _firm(replay)
    for key, batches in _starting(replay, _planned(replay), thaws).items():
        spec = replay.line_tasks[key]
        # A firm batch that is due by this interval may have to start in the frozen days.
        reach = replay.interval_of(thaws + (spec.processing_hours or spec.cycle_hours))
        most = allowed[key] + sum(count for interval, count in firm.get(key, {}).items() if interval <= reach)
        if batches > most:
            site, line, task = key
            what = f"{line} at {site} starts {batches} batches of {task}"
            yield f"{what} in the days frozen until {replay.when(thaws)}, where the last plan allows {most}"


def _firm(replay: OrderReplay) -> dict[TaskKey, dict[int, int]]:
    """The firm batches of each task, by interval."""
    firm = {}
    for key, rows in indexed(replay.case.firm_batches, lambda row: (row.site, row.line, row.task)).items():
        counts = summed((replay.containing(replay.hour(row.date)), row.batches) for row in rows)
        firm[key] = {
            interval: int(count) for interval, count in counts.items() if interval in replay.intervals
        }
    return firm


def _planned(replay: OrderReplay) -> Iterator[tuple[str, Work]]:
    for site, work in replay.work.items():
        for batch in work:
            yield site, batch


def _starting(replay: OrderReplay, batches: Iterable[tuple[str, Work]], thaws: float) -> Counter[TaskKey]:
    return Counter(
        (site, batch.equipment, batch.task)
        for site, batch in batches
        if not later(replay.now, batch.start) and later(thaws, batch.start)
    )


def _slot(site: str, batch: Work, step: int = 0) -> tuple[str, str, str, str, int]:
    return site, batch.equipment, batch.task, batch.mode, round(batch.start * 100) + step
