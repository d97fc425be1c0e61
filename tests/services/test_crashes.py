"""The real hosts on the embedded log, with a failure at each of their writes."""

import threading

from cascade_services.log.interface import LogError
from cascade_services.log.sqlite_log import SqliteLog
from cascade_services.runtime import embedded, host
from systems import InProcess, assert_in_order, order

WRITTEN_TO = ("facts", "plans.enterprise", "targets", "plans.campaigns", "schedules", "plans.published")


class FailingLog(SqliteLog):
    """Each topic's next write is lost, the one after it is durable but reported lost, and so once more."""

    def __init__(self, folder):
        super().__init__(folder)
        self.failures, self._acknowledgements = {}, 0
        self._counting = threading.Lock()

    def append(self, messages):
        topic = messages[0].topic
        with self._counting:
            done = self.failures.setdefault(topic, [])
            failure = (
                None if topic.startswith("feed.") or len(done) == 4 else ("before", "after")[len(done) % 2]
            )
            done += [failure] if failure else []
        if failure != "before":
            super().append(messages)
        if failure:
            raise LogError(f"the disk failed {failure} the write")

    def acknowledge(self, service, positions):
        self._acknowledgements += 1
        if self._acknowledgements % 2:
            raise LogError("the disk failed at an acknowledgement")
        super().acknowledge(service, positions)


def test_a_failure_before_or_after_any_write_loses_nothing_and_repeats_nothing(tmp_path, monkeypatch):
    for module in (host, embedded):
        monkeypatch.setattr(module, "RETRY_SECONDS", 0.01)
    system = InProcess(tmp_path, log=FailingLog)
    try:
        system.start()
        system.settled()
        system.update("demand", order(30), id="pills")
        system.update("tax", [{"country": "AA", "rate": 0.5}], id="tax")
        system.update("prices", [{"origin": "south", "destination": "shop", "material": "gel", "low": 13}])
        manifest = system.update("demand", order(20, "gel"))
        assert manifest["network"]["executable_profit"] == (3 * 80 + 2 * 110) / 2
        assert len(system.events("facts", "receipt")) == 5
        assert (manifest["version"], system.events("dead-letters")) == (5, [])
        assert all(len(system.log.failures[topic]) == 4 for topic in WRITTEN_TO)
        assert_in_order(system)
    finally:
        system.stop()
