"""The handlers alone, with a list for a log and a number for a clock."""

import json
import runpy
import sqlite3

import pytest

from bench import Bench
from cascade_planning.api import InputError
from cascade_schemas.events import Feedback
from cascade_services.config.options import Options
from cascade_services.enterprise.service import Enterprise
from cascade_services.log.facts import Facts
from cascade_services.log.latest import Latest
from cascade_services.log.sqlite_log import SqliteLog
from cascade_services.log.wire import Message, Record, messages
from paper import ROOT
from systems import order


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def unexpected(record, reasons):
    pytest.fail(reasons[0])


def quantities(facts):
    return sorted(row.quantity for row in facts.rows("demand"))


def test_a_row_replaces_the_one_with_its_key_however_the_date_is_written(bench):
    bench.send("demand", "Site,Material,Date,Quantity\nshop,pill,2027-01-25 00:00,7\n")
    assert quantities(bench.ingest.facts) == [7, 10]


@pytest.mark.parametrize(
    ("feed", "content", "reason"),
    [
        ("demand", [*order(7), *order(-1, "gel")], "row 2, column quantity"),
        ("demand", [*order(7), *order(8)], "duplicate of row 1"),
        (
            "demand",
            '[{"site": "shop", "material": "pill", "date": "2027-01-25", "quantity": NaN}]',
            "not a finite number",
        ),
        ("demand", [{"site": "shop", "material": "pill", "quantity": 1}], "column date"),
        ("demand", [order(7)[0] | {"delete": "perhaps"}], "not yes or no"),
        ("demand", '[{"site": "\\ud800"}]', "not UTF-8"),
        ("demand", "[" * 100_000, "not valid JSON"),
        ("demand", "", "has no rows"),
        ("demand", {"as_of": "2999-01-01T00:00Z", "tables": {"": order(7)}}, "in the future"),
        ("tax", {"tables": {"demand": order(7)}}, "not a table of the tax feed"),
        ("tax", [{"country": "AA", "delete": True}], "no tax rate for 'AA'"),
        (
            "master",
            {"tables": {"materials": [{"material": "gel", "delete": True}]}},
            "unknown material 'gel'",
        ),
        ("master", {"tables": {"settings": [{"key": "intervls", "value": 3}]}}, "did you mean 'intervals'"),
        (
            "actuals",
            [{"site": "north", "equipment": "L", "time": "2072-01-01", "hours": 1}],
            "outside the horizon",
        ),
        ("fx", "currency,rate\nUSD,0\n", "must be more than 0"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_submission_with_one_fault_changes_nothing(bench, feed, content, reason):
    before = bench.records("facts")
    assert reason in bench.send(feed, content)
    assert bench.records("facts") == before


def test_rows_count_only_from_their_receipt(bench):
    bench.send("demand", [*order(7), *order(8, "gel")])
    facts = Facts(unexpected)
    for record in bench.log[:-1]:
        facts.see(record)
    assert quantities(facts) == [10, 10]
    facts.see(bench.log[-1])
    assert quantities(facts) == [7, 8]


def test_the_facts_survive_compaction_and_old_receipts_go(tmp_path):
    bench = Bench(tmp_path, retention_hours=1e-9)
    for quantity in range(1, 20):
        bench.send("demand", order(quantity))
    bench.send("demand", [order(0, "gel")[0] | {"delete": True}])
    bench.send("tax", [{"country": "AA", "rate": 0.1}])
    kept = sorted({record.key: record for record in bench.log}.values(), key=lambda record: record.offset)
    facts = Facts(unexpected)
    for record in kept:
        if record.value:
            facts.see(record)
    assert (quantities(facts), facts.version, len(facts.receipts)) == ([19], bench.ingest.facts.version, 3)


def test_a_burst_makes_one_replan_and_a_steady_stream_cannot_starve_it(bench):
    due = {}
    for tenth in range(60):
        bench.send("demand", order(tenth))
        due[tenth] = list(bench.enterprise.due(tenth / 10))
    assert min(tenth for tenth, tasks in due.items() if tasks) == 50
    quiet = Enterprise(Options())
    for record in bench.log:
        quiet.see(record)
    assert not list(quiet.due(0))
    (task,) = quiet.due(0.3)
    assert len(task.updates) == 20


def test_an_event_is_not_seen_until_its_last_part():
    text = "".join(f"{n * 7919 % 10007}" for n in range(3000))
    old, new = (
        Feedback(site="a", level="campaigns", version=v, facts_version=v, failure=text) for v in (1, 2)
    )
    latest, seen = Latest(unexpected), []
    for message in (m for event in (old, new, old) for m in messages("feedback", "a", event, 2000)):
        latest.see(Record("feedback", 0, 0, message.key.encode(), message.value, 0))
        seen.append(latest.get(Feedback, "a"))
    count = len(seen) // 3
    assert count > 2
    assert seen == [None] * (count - 1) + [old] * count + [new] * (count + 1)


def test_the_embedded_log_keeps_what_is_current_or_unread_and_drops_the_rest(tmp_path):
    log = SqliteLog(tmp_path)
    log.append(
        [
            Message("targets", key, value)
            for key, value in (("a", b"1"), ("b", b"2"), ("a", b"3"), ("c", b"4"), ("c", None))
        ]
    )
    log.append([Message("feed.tax", None, b"handled"), Message("feed.tax", None, b"waiting")])
    log.acknowledge("ingest", {"feed.tax": 1})
    log.trim(hours=-1)
    assert [record.value for record in log.read({"targets": 0, "feed.tax": 0}, 0)] == [b"2", b"3", b"waiting"]
    with pytest.raises(InputError, match="in use"):
        SqliteLog(tmp_path)
    log.close()


def test_a_newer_embedded_log_is_refused(tmp_path):
    sqlite3.connect(tmp_path / "log.sqlite").execute("PRAGMA user_version = 2").connection.close()
    with pytest.raises(InputError, match="log format 2"):
        SqliteLog(tmp_path)


def test_the_published_schemas_match_the_models_and_break_no_consumer():
    generator = runpy.run_path(ROOT / "schemas" / "generate.py")
    folder, breaks, shapes = generator["FOLDER"], generator["breaks"], generator["shapes"]()
    assert [
        name for name, text in generator["files"]().items() if (folder / name).read_text() != text
    ] == [], "run `make docs`"
    promised = json.loads((folder / "promised.json").read_text())
    assert breaks(promised, shapes) == []
    changed = shapes | {
        "targets.site": "optional {}",
        "submission.sender": "required {}",
        "targets.note": "optional {}",
    }
    del changed["manifest.objective"]
    assert set(breaks(promised, changed)) == {"targets.site", "submission.sender", "manifest.objective"}
