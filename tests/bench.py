"""Every service in one thread, with a list for a log and a number for a clock."""

import json
from collections import Counter

from cascade_services.clients.files import submission_of
from cascade_services.config.options import Options
from cascade_services.launch import wiring
from cascade_services.log.wire import Message, Record
from cascade_services.web.view import View
from paper import write_case
from systems import QUICK, TWO_PLANTS


class Bench:
    def __init__(self, folder, case=TWO_PLANTS, **options):
        self.options = Options(**QUICK | options)
        self.log, self.now, self._ends = [], 0.0, Counter()
        self.restart()
        self.folder = write_case(folder, case)
        first = submission_of(self.folder, "master").model_dump(mode="json")
        assert self.send("master", first | {"as_of": "2000-01-01T00:00Z"}) is None

    def restart(self, compacted=False):
        """Every service loses its state, and reads the log again: topic by topic, as Kafka may give it."""
        self.services = {name: make() for name, make in wiring.in_one_process(self.options).items()}
        self.ingest, self.enterprise = self.services["ingest"], self.services["enterprise"]
        self.view = self.services["web"] = View(self.options)
        if compacted:
            newest = {(record.topic, record.key or record.offset): record for record in self.log}
            self.log = [record for record in newest.values() if record.value]
        for record in sorted(self.log, key=lambda record: (record.topic, record.offset)):
            self._show(record)

    def records(self, topic):
        return [record for record in self.log if record.topic == topic]

    def events(self, topic, kind=None):
        found = [json.loads(record.value) for record in self.records(topic)]
        return [event for event in found if kind in (None, event["type"])]

    def latest(self, kind, key=None):
        return self.view.latest.get(kind, key)

    def send(self, feed, content):
        """The reasons, if it is refused."""
        value = content.encode() if isinstance(content, str) else json.dumps(content).encode()
        messages = self.ingest.handle(Record(f"feed.{feed}", 0, len(self.log), None, value, 1e9))
        self.write(messages)
        refusals = [json.loads(message.value) for message in messages if message.topic == "dead-letters"]
        return " ".join(refusals[0]["reasons"]) if refusals else None

    def write(self, messages):
        """As one transaction: the services that consume a topic get its records after all have followed."""
        records = []
        for topic, key, value in messages:
            records.append(Record(topic, 0, self._ends[topic], key and key.encode(), value, 0))
            self._ends[topic] += 1
            self.log.append(records[-1])
            self._show(records[-1])
        for record in records:
            for service in self.services.values():
                if record.topic in service.consumes and service.wants(record):
                    self.write(service.handle(record))

    def write_again(self, records):
        self.write(Message(r.topic, r.key and r.key.decode(), r.value) for r in records)

    def task(self, *names):
        """The first that is due, once the services have waited as long as they like."""
        for pause in (0, 1, 10):
            self.now += pause
            for name in names or self.services:
                for task in self.services[name].due(self.now):
                    return task
        return None

    def step(self, *names):
        """Run one task. The events that it writes, or None if nothing is due."""
        task = self.task(*names)
        if task is None:
            return None
        messages = task.run(lambda _: None)
        self.write(messages)
        return [json.loads(message.value) for message in messages]

    def settle(self, *names):
        for _ in range(500):
            if self.step(*names) is None:
                return self
        raise AssertionError("the services never come to rest")

    def update(self, feed, content):
        refusal = self.send(feed, content)
        assert refusal is None, refusal
        return self.settle()

    def _show(self, record):
        for service in self.services.values():
            if record.topic in service.follows:
                service.see(record)
