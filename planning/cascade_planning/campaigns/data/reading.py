"""Read one site's lines from a case."""

from cascade_planning.campaigns.data.line import FixedCampaign, Line, MovableStop, Step
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import INSTANT, Span


def read_lines(lookup: Lookup, site: str, first_interval: int, horizon: Span) -> list[Line]:
    """The site's lines, in the order of their names. `horizon` runs from the present, in hours."""
    keys = [key for key in sorted(lookup.ways) if key[0] == site]
    lines = {}
    for name, own_keys in grouped(keys, lambda key: key[1]).items():
        ways = {key[2:]: _step(lookup, key) for key in own_keys}
        lines[name] = Line(name, lookup.stops(site, name, movable=False), ways)
    for row in lookup.case.changeovers:
        if row.site == site and row.equipment in lines and row.from_task != row.to_task:
            lines[row.equipment].changeovers[row.from_task, row.to_task] = row.hours, row.cost
    for limit in lookup.case.line_limits:
        if (limit.site, limit.interval) == (site, first_interval) and limit.line in lines:
            lines[limit.line].delay = limit.delay_hours
    _read_last_campaigns(lookup, site, lines)
    _read_frozen_campaigns(lookup, site, lines)
    _read_pinned_campaigns(lookup, site, lines, horizon)
    return list(lines.values())


def read_movable_stops(lookup: Lookup, site: str, lines: list[Line], now: float) -> list[MovableStop]:
    """The downtime that has a window, line by line."""
    rows = [row for row in lookup.case.downtime if row.site == site and row.latest_start]
    by_line = grouped(sorted(rows, key=lambda row: row.identity()), lambda row: row.equipment)
    stops = []
    for number, line in enumerate(lines):
        for row in by_line[line.name]:
            latest = lookup.hour(row.latest_start)
            earliest = min(max(lookup.hour(row.start), now), latest)
            stops.append(MovableStop(number, row, earliest, latest))
    return stops


def _step(lookup: Lookup, key: tuple[str, str, str, str]) -> Step:
    row = lookup.ways[key]
    prices = {r.resource: r.cost for r in lookup.case.resources if r.site == row.site and r.kind == "bulk"}
    uses = {use.resource: use.fixed + use.per_unit * row.batch_size for use in lookup.uses(*key)}
    consumable_use = {name: amount for name, amount in uses.items() if name in prices}
    inputs = {material: ratio * row.batch_size for material, ratio in lookup.inputs[row.task].items()}
    return Step(
        row=row,
        task=row.task,
        mode=key[3],
        cycle=row.cycle_hours,
        processing=row.processing_hours or row.cycle_hours,
        cost=row.batch_cost + sum(prices[name] * amount for name, amount in consumable_use.items()),
        inputs=_stocked(lookup, row.site, inputs),
        outputs=_stocked(lookup, row.site, lookup.made_by(row)),
        renewable_use={name: amount for name, amount in uses.items() if name not in prices},
        consumable_use=consumable_use,
        limited=row.max_batches is not None
        or any(limit.identity()[:3] == key[:3] for limit in lookup.case.batch_limits),
    )


def _stocked(lookup: Lookup, site: str, amounts: dict[str, float]) -> dict[str, float]:
    return {name: amount for name, amount in amounts.items() if not lookup.storage(site, name).on_demand}


def _read_last_campaigns(lookup: Lookup, site: str, lines: dict[str, Line]) -> None:
    for row in lookup.case.lines:
        if row.site != site or row.line not in lines:
            continue
        line = lines[row.line]
        line.last_task = row.last_task
        if (row.last_task, row.last_mode) in line.ways:
            line.last_mode, line.last_batches = row.last_mode, row.last_batches
            line.last_start = lookup.hour(row.last_start) if row.last_start else None


def _read_frozen_campaigns(lookup: Lookup, site: str, lines: dict[str, Line]) -> None:
    for row in sorted(lookup.case.frozen_campaigns, key=lambda row: row.start):
        if row.site == site and row.batches:
            lines[row.line].frozen.append(
                FixedCampaign(lookup.hour(row.start), row.task, row.mode, row.batches)
            )


def _read_pinned_campaigns(lookup: Lookup, site: str, lines: dict[str, Line], horizon: Span) -> None:
    """Only the batches that lie wholly within the horizon are kept."""
    now, end = horizon
    for row in sorted(lookup.case.pinned_campaigns, key=lambda row: row.start):
        if row.site != site:
            continue
        step = lines[row.line].ways[row.task, row.mode]
        starts = [lookup.hour(row.start) + number * step.cycle for number in range(row.batches)]
        starts = [start for start in starts if now - INSTANT <= start <= end + INSTANT - step.processing]
        if starts:
            lines[row.line].pins.append(FixedCampaign(starts[0], row.task, row.mode, len(starts)))
