"""What the routes know: the latest plans, and what became of each submission."""

import contextlib
from collections import deque

from cascade_schemas import topics
from cascade_schemas.events import DeadLetter
from cascade_services.facts import Facts
from cascade_services.options import Options
from cascade_services.service import Service
from cascade_services.wire import Record


class View(Service):
    name = "web"
    follows = (
        *(topics.FACTS, topics.DEAD_LETTERS, topics.ENTERPRISE, topics.PUBLISHED),
        *(topics.TARGETS, topics.CAMPAIGNS, topics.SCHEDULES),
    )
    consumes = ()

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.facts = Facts(tables=())
        self.dead_letters: deque[DeadLetter] = deque(maxlen=200)

    def see(self, record: Record) -> None:
        if record.topic == topics.DEAD_LETTERS:
            with contextlib.suppress(ValueError):
                self.dead_letters.append(DeadLetter.model_validate_json(record.value or b""))
        else:
            (self.facts if record.topic == topics.FACTS else self.latest).see(record)
