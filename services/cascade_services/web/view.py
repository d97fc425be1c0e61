"""What the routes know: the latest plans, and what became of each submission."""

import contextlib
from collections import deque
from itertools import takewhile

from cascade_schemas import topics
from cascade_schemas.events import DeadLetter, Manifest, Receipt, utc_now
from cascade_services.base.service import Service
from cascade_services.config.options import Options
from cascade_services.log.facts import Facts
from cascade_services.log.wire import Record
from cascade_services.metrics.counts import TO_PLAN


class View(Service):
    name = "web"
    follows = (
        *(topics.FACTS, topics.DEAD_LETTERS, topics.ENTERPRISE, topics.PUBLISHED),
        *(topics.TARGETS, topics.CAMPAIGNS, topics.SCHEDULES, topics.SCENARIOS),
    )
    consumes = ()

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.facts = Facts(tables=())
        self.dead_letters: deque[DeadLetter] = deque(maxlen=200)
        self._started, self._timed = utc_now(), 0

    def see(self, record: Record) -> None:
        if record.topic == topics.DEAD_LETTERS:
            with contextlib.suppress(ValueError):
                self.dead_letters.append(DeadLetter.model_validate_json(record.value or b""))
        else:
            (self.facts if record.topic == topics.FACTS else self.latest).see(record)
        if record.topic == topics.PUBLISHED and (manifest := self.latest.get(Manifest)):
            self._time(manifest)

    def unplanned(self, facts_version: int) -> list[Receipt]:
        """The submissions after that version, the oldest first."""
        newer = takewhile(lambda pair: pair[0] > facts_version, reversed(self.facts.receipts.values()))
        return [receipt for _, receipt in newer][::-1]

    def _time(self, manifest: Manifest) -> None:
        """History is read again at every start, and is not counted again."""
        if manifest.facts_version > self._timed and manifest.time > self._started:
            later = len(self.unplanned(manifest.facts_version))
            for receipt in self.unplanned(self._timed)[: -later or None]:
                TO_PLAN.observe((manifest.time - receipt.time).total_seconds())
        self._timed = max(self._timed, manifest.facts_version)
