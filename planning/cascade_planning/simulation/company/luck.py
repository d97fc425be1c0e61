"""What goes wrong. Each draw has a seed of its own, so that every policy meets the same year."""

import math
from collections.abc import Iterator
from random import Random

from cascade_planning.simulation.company.calendar import DAY, seconds
from cascade_schemas.rows import Demand
from cascade_schemas.settings import Settings

NOISE = ("forecast_error", "yield_loss", "batch_failures", "breakdowns", "late_purchases")
"""The settings that are all 0 in a company where nothing goes wrong."""


class Luck:
    """The draws of one seed."""

    def __init__(self, settings: Settings, seed: int) -> None:
        self._settings, self._seed = settings, seed

    def demand(self, forecast: Demand) -> float:
        """Log-normal, with the forecast as its mean."""
        spread = math.sqrt(math.log(1 + self._settings.forecast_error**2))
        draw = self._random("demand", *forecast.identity()).gauss(-(spread**2) / 2, spread)
        return round(forecast.quantity * math.exp(draw), 6) if spread else forecast.quantity

    def good_share(self, site: str, line: str, task: str, number: int) -> float:
        """Of what a task's batch of that number should give."""
        random = self._random("batch", site, line, task, number)
        has_failed = random.random() < self._settings.batch_failures
        return 0.0 if has_failed else 1 - random.uniform(0, 2 * self._settings.yield_loss)

    def delay(self, lane: tuple[str, str, str], leaves: int) -> int:
        """Of the purchases that leave on a lane in one week."""
        random = self._random("purchase", *lane, leaves // (7 * DAY))
        is_late = random.random() < self._settings.late_purchases
        return round(random.expovariate(1 / self._settings.late_days) * DAY) if is_late else 0

    def breakdowns(self, site: str, line: str, since: int, until: int) -> Iterator[tuple[int, int]]:
        """The start and the length of each. They do not overlap."""
        random, rate = self._random("breakdown", site, line), self._settings.breakdowns / (365 * DAY)
        while rate and (since := since + round(random.expovariate(rate))) < until:
            length = seconds(max(0.25, round(random.expovariate(1 / self._settings.breakdown_hours), 2)))
            yield since, length
            since += length

    def _random(self, *key: object) -> Random:
        return Random(" ".join(map(str, (self._seed, *key))))
