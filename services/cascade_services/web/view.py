"""What the routes know: the latest plans, and what became of each submission."""

from collections import deque
from itertools import takewhile

from cascade_schemas import topics
from cascade_schemas.events import DeadLetter, Manifest, Receipt, utc_now
from cascade_services.base.service import Service
from cascade_services.config.options import Options
from cascade_services.log.facts import Facts
from cascade_services.log.latest import LatestWithRounds
from cascade_services.log.wire import Record, reasons
from cascade_services.metrics.counts import TO_PLAN

KEPT_LETTERS = 200


class View(Service):
    """The web service's state. It writes nothing."""

    name = "web"
    follows = (
        *(topics.FACTS, topics.DEAD_LETTERS, topics.ENTERPRISE, topics.PUBLISHED),
        *(topics.TARGETS, topics.CAMPAIGNS, topics.SCHEDULES, topics.SCENARIOS),
    )
    consumes = ()

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.latest: LatestWithRounds = LatestWithRounds(self.unreadable)
        self.facts = Facts(self.unreadable, tables=())
        self.dead_letters: deque[DeadLetter] = deque(maxlen=KEPT_LETTERS)
        self._started = utc_now()
        self._timed = 0
        """The facts version up to which the time to a plan has been measured."""

    def see(self, record: Record) -> None:
        """Fold a record into the receipts, the dead letters or the plans."""
        if record.topic == topics.FACTS:
            self.facts.see(record)
        elif record.topic == topics.DEAD_LETTERS:
            self._see_dead_letter(record)
        else:
            self.latest.see(record)
        if record.topic == topics.PUBLISHED:
            self._time_to_plan()

    def unplanned(self, facts_version: int) -> list[Receipt]:
        """The submissions after that version, the oldest first."""
        newer = takewhile(lambda pair: pair[0] > facts_version, reversed(self.facts.receipts.values()))
        return [receipt for _, receipt in newer][::-1]

    def _see_dead_letter(self, record: Record) -> None:
        try:
            self.dead_letters.append(DeadLetter.model_validate_json(record.value or b""))
        except ValueError as error:
            self.unreadable(record, reasons(error))

    def _time_to_plan(self) -> None:
        """History is read again at every start, and is not counted again."""
        manifest = self.latest.get(Manifest)
        if manifest is None:
            return
        if manifest.facts_version > self._timed and manifest.time > self._started:
            later = len(self.unplanned(manifest.facts_version))
            for receipt in self.unplanned(self._timed)[: -later or None]:
                TO_PLAN.observe((manifest.time - receipt.time).total_seconds())
        self._timed = max(self._timed, manifest.facts_version)
