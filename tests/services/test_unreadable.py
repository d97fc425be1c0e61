"""An event that a service cannot read is logged, counted, and kept as a dead letter."""

import json

import pytest
from prometheus_client import REGISTRY

from bench import Bench
from cascade_schemas.events import CampaignsPlanned, Manifest, TargetsIssued
from cascade_services.log.wire import Message, messages
from systems import order


class Raw:
    """Stands in for an event, to be split into parts."""

    id = "raw"

    def __init__(self, content):
        self.model_dump_json = lambda: json.dumps(content)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path).settle()


def counted(service, topic):
    labels = {"service": service, "topic": topic}
    return REGISTRY.get_sample_value("cascade_unreadable_events_total", labels) or 0


def logged(caplog):
    return [(r.topic, r.reason) for r in caplog.records if "cannot be read" in r.getMessage()]


def newer_targets(bench):
    return bench.latest(TargetsIssued, "north").model_dump(mode="json") | {"version": 9}


@pytest.mark.parametrize("limit", [900_000, 600], ids=["whole", "in parts"])
@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        ({"targets": 3}, "targets: Input should be"),
        ({"version": "nine"}, "not a whole number"),
        ({"schema_version": 2}, "has schema_version 2"),
        ({"type": "invoices"}, "any known type"),
    ],
)
def test_unreadable_targets_leave_the_last_in_force_and_say_so(bench, caplog, damage, reason, limit):
    before, sound = counted("campaigns", "targets"), newer_targets(bench)
    written = messages("targets", "north", Raw(sound | damage), limit)
    assert (len(written) > 1) == (limit == 600)
    bench.write(written)
    assert bench.settle().latest(CampaignsPlanned, "north").version == 1
    assert counted("campaigns", "targets") == before + 1
    assert logged(caplog)
    assert all(topic == "targets" and reason in why for topic, why in logged(caplog))
    (letter,) = bench.events("dead-letters")
    assert (letter["topic"], reason in letter["reasons"][0]) == ("targets", True)

    bench.write(messages("targets", "north", Raw(sound), limit))
    bench.restart()
    assert bench.settle("campaigns").latest(CampaignsPlanned, "north").version == 9
    assert len(bench.events("dead-letters")) == 1


def test_fields_of_a_later_release_are_ignored_at_any_depth(bench, caplog):
    event = newer_targets(bench) | {"priority": 1}
    event["case"]["carbon_prices"] = []
    event["targets"]["outbound"][0]["carrier"] = "rail"
    bench.write(messages("targets", "north", Raw(event), 900_000))
    assert bench.settle("campaigns").latest(CampaignsPlanned, "north").version == 9
    assert (logged(caplog), bench.events("dead-letters")) == ([], [])


def test_a_topic_that_nobody_consumes_is_still_logged_and_counted(bench, caplog):
    before, manifest = counted("web", "plans.published"), bench.latest(Manifest)
    bench.write([Message("plans.published", "manifest", b"{not json")])
    assert (bench.latest(Manifest), counted("web", "plans.published")) == (manifest, before + 1)
    assert {topic for topic, _ in logged(caplog)} == {"plans.published"}


def test_nonsense_among_the_facts_goes_to_dead_letters_once(bench):
    bench.write([Message("facts", '["demand", "x"]', b"{not json"), Message("facts", '["orders"]', b"{}")])
    offsets = [record.offset for record in bench.records("facts")[-2:]]
    bench.settle().restart()
    assert [letter["offset"] for letter in bench.settle().events("dead-letters")] == offsets


@pytest.mark.parametrize(("cells", "letters"), [({"quantity": "many"}, 1), ({"channel": "web"}, 0)])
def test_a_stored_row_is_a_dead_letter_if_it_is_unsound_but_not_for_a_new_column(
    tmp_path, bench, cells, letters
):
    other = Bench(tmp_path / "other")
    other.send("demand", order(30))
    row, receipt = other.log[-2:]
    fact = json.loads(row.value)
    bench.write_again([row._replace(value=json.dumps(fact | {"row": fact["row"] | cells}).encode()), receipt])
    found = bench.settle().events("dead-letters")
    assert ["a row of demand: quantity" in letter["reasons"][0] for letter in found] == [True] * letters
    assert (30 in [row.quantity for row in bench.enterprise.facts.rows("demand")]) == (not letters)
