"""The enterprise service's replans, with a list for a log and a number for a clock."""

import json

from bench import Bench
from cascade_schemas import topics
from cascade_schemas.events import EnterprisePlanned, Feedback, HandedOver
from cascade_schemas.site_rows import LineLimit
from cascade_services.log.wire import Record
from systems import order


def changes(event):
    return [(c["site"], c["interval"], c["before"], c["after"]) for c in event["changes"]["batches"]]


def with_a_gain_outside_the_quick_window(tmp_path):
    bench = Bench(tmp_path, quick_seconds=1e-6)
    bench.send("demand", [order(10, "gel")[0] | {"date": "2027-02-25"}])
    bench.plan(0)
    # Gel no longer pays for its batches, in intervals 3 and 6. The window round interval 1 ends at 2.
    bench.send("prices", [{"origin": "south", "destination": "shop", "material": "gel", "low": 1}])
    bench.send("demand", [order(10)[0] | {"date": "2027-01-05"}])
    return bench


def test_a_replan_with_no_time_to_spare_still_answers_the_change(tmp_path):
    bench = Bench(tmp_path, quick_seconds=1e-6)
    bench.plan(0)
    bench.send("demand", order(170))
    assert [changes(event) for event in bench.plan(10)] == [[("north", 3, 1, 17)]]


def test_the_second_look_makes_the_change_that_lay_outside_the_quick_window(tmp_path):
    bench = with_a_gain_outside_the_quick_window(tmp_path)
    assert [changes(event) for event in bench.plan(10)] == [[("north", 1, 0, 1)]]
    assert [changes(event) for event in bench.plan(20)] == [[("south", 3, 1, 0), ("south", 6, 1, 0)]]
    assert bench.plan(30) == []


def test_feedback_cuts_the_second_look_short_and_the_look_is_not_lost(tmp_path):
    bench = with_a_gain_outside_the_quick_window(tmp_path)
    bench.plan(10)
    look = next(bench.enterprise.due(20))
    last = bench.enterprise.latest.get(EnterprisePlanned)
    versions = {"version": last.version, "facts_version": last.facts_version}
    handed = HandedOver(**versions, summary=last.summary, changes=last.changes, targets={"north": 2})
    bench.hear(bench.enterprise.send(topics.ENTERPRISE, handed))
    assert (look.name, look.obsolete()) == ("improving the plan", False)

    limit = LineLimit(site="north", line="L", interval=3, lost_hours=240)
    late = {"target_batches": 2, "late_batches": 1}
    feedback = Feedback(**versions, site="north", level="campaigns", limits=(limit,), on_time=late)
    bench.hear(bench.enterprise.send(topics.FEEDBACK, feedback, "north"))
    assert look.obsolete()
    (answer,) = bench.plan(21)
    assert answer["round"] == 1
    assert ("north", 3, 1, 0) in changes(answer)
    assert next(bench.enterprise.due(30)).name == "improving the plan"


def test_nonsense_among_the_facts_goes_to_dead_letters_once(tmp_path):
    bench = Bench(tmp_path)
    bench.plan(0)
    bench.enterprise.see(Record("facts", 0, 999, b'["demand", "x"]', b"{not json", 0))
    assert [(letter["offset"], letter["kind"]) for letter in bench.plan(1)] == [(999, "malformed")]
    assert bench.plan(2) == []


def test_a_fact_from_another_writer_is_read_whatever_the_order_of_its_fields(tmp_path):
    bench = Bench(tmp_path)
    bench.send("demand", [*order(7), *order(8, "gel")])
    fresh = Bench(tmp_path).enterprise.facts
    for record in bench.log[-3:]:
        fresh.see(record._replace(value=json.dumps(json.loads(record.value), sort_keys=True).encode()))
    assert [row.quantity for row in fresh.rows("demand")] == [7, 8]
