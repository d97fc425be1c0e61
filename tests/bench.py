"""Handlers wired together, with a list for a log and a number for a clock."""

import json

from cascade_services.clients.files import submission_of
from cascade_services.config.options import Options
from cascade_services.enterprise.service import Enterprise
from cascade_services.ingest.service import Ingest
from cascade_services.log.wire import Record
from paper import write_case
from systems import TWO_PLANTS


class Bench:
    def __init__(self, folder, **options):
        self.ingest, self.enterprise, self.log = (
            Ingest(Options(**options)),
            Enterprise(Options(**options)),
            [],
        )
        self.send(
            "master",
            submission_of(write_case(folder, TWO_PLANTS), "master").model_dump(mode="json")
            | {"as_of": "2000-01-01T00:00Z"},
        )

    def send(self, feed, content):
        """The reasons, if it is refused."""
        value = content.encode() if isinstance(content, str) else json.dumps(content).encode()
        for message in self.ingest.handle(Record(f"feed.{feed}", 0, len(self.log), None, value, 1e9)):
            if message.topic == "dead-letters":
                return " ".join(json.loads(message.value)["reasons"])
            self.log.append(
                record := Record("facts", 0, len(self.log), message.key.encode(), message.value, 0)
            )
            self.ingest.see(record)
            self.enterprise.see(record)
        return None

    def plan(self, now):
        """What the enterprise service writes, once it has waited for quiet."""
        task = next(self.enterprise.due(now), None) or next(self.enterprise.due(now + 1), None)
        messages = task.run(lambda _: None) if task else []
        self.hear(messages)
        return [json.loads(message.value) for message in messages]

    def hear(self, messages):
        for message in messages:
            self.enterprise.see(Record(message.topic, 0, 0, (message.key or "").encode(), message.value, 0))
