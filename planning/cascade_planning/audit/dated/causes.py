"""The check of the causes that shortfalls give, which may only be lead times."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, time
from typing import NamedTuple

from cascade_planning.audit.dated.replay import OrderReplay
from cascade_planning.audit.report import later
from cascade_planning.audit.shared.dated_limits import Place
from cascade_schemas.enterprise import Shortfall

CAUSE = re.compile(
    r"the lead time of (.+) lets no more arrive (?:within the horizon|before (\d{4}-\d\d-\d\d))", re.DOTALL
)
THEN = ", then "


class _Way(NamedTuple):
    """One way for a place to get its material: from where, and after which waits."""

    place: Place
    sources: list[Place]
    waits: dict[str, float]
    """Their hours, by the words for them."""


def shortfall_causes(replay: OrderReplay) -> Iterator[str]:
    """A cause names waits that the case has, and new goods cannot be there sooner than it says."""
    explained = [row for row in replay.plan.shortfalls if row.cause]
    if not explained:
        return
    ways = [*_supplies(replay), *_batches(replay)]
    waits = {part for way in ways for words in way.waits for part in words.split(THEN)}
    soonest = _soonest(replay, ways)
    for row in explained:
        if not _holds(replay, row, waits, soonest.get((row.site, row.material), -math.inf)):
            yield f"the {row.material} due at {row.site} on {row.due} is not short because {row.cause}"


def _holds(replay: OrderReplay, row: Shortfall, waits: set[str], soonest: float) -> bool:
    claim = CAUSE.fullmatch(row.cause)
    if claim is None or not waits.issuperset(claim[1].split(THEN)):
        return False
    if soonest <= max(replay.now, replay.hour(datetime.combine(row.due, time.min))):
        return False
    if claim[2] is None:
        return not later(replay.last_hour, soonest)
    return str(row.due) <= claim[2] <= str(replay.moment(soonest).date())


def _soonest(replay: OrderReplay, ways: list[_Way]) -> dict[Place, float]:
    """When goods that are not in stock can first be used at each place (Bellman-Ford)."""
    soonest = {(row.site, row.material): replay.now for row in replay.case.storage if row.on_demand}
    improved = True
    while improved:
        improved = False
        for place, sources, waits in ways:
            ready = max((soonest.get(source, math.inf) for source in sources), default=replay.now)
            if ready + sum(waits.values()) < soonest.get(place, math.inf):
                soonest[place], improved = ready + sum(waits.values()), True
    return soonest


def _supplies(replay: OrderReplay) -> Iterator[_Way]:
    for (origin, destination, material), lane in replay.lanes.items():
        trip = _days(lane.lead_days, f"{material} from {origin} to {destination}")
        if origin in replay.own:
            yield _Way((destination, material), [(origin, material)], trip)
        else:
            yield _Way((destination, material), [], trip | _testing(replay, material))
    for (site, material), contract in replay.contracts.items():
        yield _Way((site, material), [], _days(contract.lead_days, f"{material} from a contractor to {site}"))


def _batches(replay: OrderReplay) -> Iterator[_Way]:
    modes = [(*key, "") for key in replay.line_tasks] + [row.identity() for row in replay.case.modes]
    for spec in filter(None, (replay.spec(*key) for key in modes)):
        hours, recipe = spec.processing_hours or spec.cycle_hours, replay.recipes[spec.task]
        words = f"{hours:g} {'hour' if hours == 1 else 'hours'} for a batch of {spec.task} at {spec.site}"
        inputs = [(spec.site, material) for material, ratio in recipe if ratio < 0]
        for material, ratio in recipe:
            if ratio > 0:
                yield _Way((spec.site, material), inputs, {words: hours} | _testing(replay, material))


def _testing(replay: OrderReplay, material: str) -> dict[str, float]:
    return _days(replay.materials[material].qc_days, f"quality control of {material}")


def _days(days: float, purpose: str) -> dict[str, float]:
    return {f"{days:g} {'day' if days == 1 else 'days'} for {purpose}": 24 * days} if days else {}
