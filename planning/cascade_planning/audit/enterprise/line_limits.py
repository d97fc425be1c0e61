"""The check of the limits that the sites have set on their lines, from what their campaigns could not do."""

from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import exceeds, indexed, later
from cascade_schemas.rows import LineTask
from cascade_schemas.site_rows import LineLimit

Load = list[tuple[LineTask, float]]
"""Each task of a line, with its batches in one interval."""
OnHand = dict[tuple[str, str], float]
"""By site and material."""


def line_limits(replay: InventoryReplay) -> Iterator[str]:
    """Outside the frozen horizon, a limited line has time for its set-ups and for its wait for inputs."""
    tasks_by_line = indexed(replay.line_tasks.values(), lambda row: (row.site, row.line))
    on_hand = _on_hand_now(replay)
    for limit in replay.case.line_limits:
        tasks = tasks_by_line[limit.site, limit.line]
        if not tasks or limit.interval not in replay.intervals or replay.is_frozen(limit.interval):
            continue
        load = [(row, replay.batches.get((row.site, row.line, row.task, limit.interval), 0)) for row in tasks]
        details = [*_over_capacity(replay, limit, load), *_ahead_of_inputs(replay, limit, load, on_hand)]
        for detail in details:
            yield f"{limit.line} at {limit.site} {detail} in interval {limit.interval}"


def _over_capacity(replay: InventoryReplay, limit: LineLimit, load: Load) -> Iterator[str]:
    available = max(0.0, replay.working_hours(limit.site, limit.line, limit.interval) - limit.lost_hours)
    set_up = {row.task: _set_up_hours(replay, row, load) if limit.set_ups else 0.0 for row, _ in load}
    # One set-up carries over from the interval before.
    carried_over = min(set_up.values())
    hours = sum(row.cycle_hours * batches + set_up[row.task] for row, batches in load if batches)
    hours -= carried_over
    if exceeds(hours, available):
        yield f"needs {hours:g} hours with its set-ups, and the site allows {available:g}"
    if not limit.set_ups:
        return
    for row, batches in load:
        spare_after_one_more = available + carried_over - set_up[row.task] - (batches + 1) * row.cycle_hours
        if 0 < batches < row.min_batches and spare_after_one_more > 1e-6:
            yield f"runs {batches:g} batches of {row.task}, under its minimum campaign"


def _set_up_hours(replay: InventoryReplay, row: LineTask, load: Load) -> float:
    """The mean changeover from the line's other tasks, and the time by which a batch outlasts its cycle."""
    changeover_hours = 0.0
    for other, _ in load:
        changeover = replay.changeovers.get((row.site, row.line, other.task, row.task))
        if changeover is not None:
            changeover_hours += changeover.hours
    overhang = max(row.processing_hours or 0, row.cycle_hours) - row.cycle_hours
    return changeover_hours / max(1, len(load) - 1) + overhang


def _ahead_of_inputs(replay: InventoryReplay, limit: LineLimit, load: Load, on_hand: OnHand) -> Iterator[str]:
    if not limit.wait_hours:
        return
    hours = 0.0
    for row, batches in load:
        covered = _batches_from_stock(replay, row, batches, limit.interval, on_hand)
        hours += row.cycle_hours * (batches - covered)
    available = replay.working_hours(limit.site, limit.line, limit.interval, after=limit.wait_hours)
    if exceeds(hours, available, scale=1e3):
        yield f"has {hours:g} hours of work that waits for goods, and {available:g} once they are there"


def _batches_from_stock(
    replay: InventoryReplay, row: LineTask, batches: float, interval: int, on_hand: OnHand
) -> float:
    """The batches that the opening stock feeds. Each task may use all of it: the model shares it out."""
    for material, ratio in replay.recipes[row.task]:
        if ratio > 0 or not replay.stocked(row.site, material):
            continue
        if interval > replay.first:
            opening = replay.stock.get((row.site, material, interval - 1), 0.0)
        else:
            opening = on_hand.get((row.site, material), 0.0)
        batches = min(batches, opening / (-ratio * row.batch_size))
    return batches


def _on_hand_now(replay: InventoryReplay) -> OnHand:
    on_hand: OnHand = defaultdict(float)
    for row in replay.case.stock:
        if not later(replay.hour(row.arrives), replay.now):
            on_hand[row.site, row.material] += row.quantity
    return on_hand
