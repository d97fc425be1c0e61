"""What both runtimes promise. The tests of a runtime share one running system, and each leaves it sound."""

import json
import subprocess
import sys
from contextlib import contextmanager
from itertools import count

import jsonschema
import pytest

from paper import ROOT
from systems import OUTPUTS, SITE_TOPICS, assert_in_order, order, until

quantities = count(20, 10)


def batches_planned(system, site="north"):
    return sum(row["batches"] for row in system.get(f"/api/sites/{site}/campaigns")["plan"]["campaigns"])


@contextmanager
def open_to_outsiders(system):
    if not system.broker:
        system.stop()
    yield
    if not system.broker:
        system.start()


def test_a_demand_update_ends_as_targets_campaigns_and_a_schedule_for_its_site_alone(system):
    before = system.settled()
    after = system.update("demand", order(quantity := next(quantities)), id="first")
    assert (after["version"], after["updates"]) == (before["version"] + 1, ["first"])
    assert after["changes"]["figures"]["profit"] == pytest.approx(
        after["summary"]["figures"]["profit"] - before["summary"]["figures"]["profit"]
    )
    assert [(c["site"], c["interval"], c["after"]) for c in after["changes"]["batches"]] == [
        ("north", 3, quantity / 10)
    ]
    for topic in SITE_TOPICS:
        newest = {event["site"]: event["version"] for event in system.events(topic)}
        assert newest == {"north": after["version"], "south": before["sites"]["south"]["targets"]}
    targets = [event for event in system.events("targets") if event["site"] == "north"][-1]["targets"]
    assert [row["quantity"] for row in targets["outbound"]] == [quantity]
    assert batches_planned(system) == quantity / 10
    assert any(
        "first" in line.get("updates", ())
        for line in system.logs("scheduler")
        if line["service"] == "scheduler"
    )


def test_every_message_fits_its_published_schema_and_the_limit(system):
    types = set()
    for topic in ("facts", *OUTPUTS):
        raw = [value for _, _, value in system.records(topic) if value]
        assert max(map(len, raw)) <= 2000
        for event in (*system.events(topic), *map(json.loads, raw)):
            if event["type"] not in types:
                jsonschema.validate(
                    event, json.loads((ROOT / "schemas" / "json" / f"{event['type']}.json").read_text())
                )
            types.add(event["type"])
    assert types >= {
        "part",
        "enterprise_plan",
        "targets",
        "campaigns",
        "schedule",
        "manifest",
        "fact",
        "receipt",
    }


def test_the_metrics_give_the_plan_in_force(system):
    manifest = system.settled()
    lines = system.http.get("/metrics").text.splitlines()
    samples = dict(line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
    assert float(samples["cascade_plan_profit"]) == pytest.approx(manifest["summary"]["figures"]["profit"])
    assert float(samples['cascade_site_target_attainment_ratio{site="north"}']) == 1
    assert float(samples['cascade_ready{service="web"}']) == 1
    assert 'cascade_unreadable_events_total{service="web",topic="targets"}' in samples


def test_tax_and_prices_have_feeds_of_their_own(system, tmp_path):
    (tmp_path / "tax.csv").write_text("country,rate\nAA,0.5\n")
    done = system.cascade("send", tmp_path / "tax.csv", "--feed", "tax", "--wait")
    assert (done.returncode, "New targets for: no site" in done.stdout) == (0, True), done.stderr
    price = [{"origin": "south", "destination": "shop", "material": "gel", "low": 12}]
    assert system.update("prices", price)["changes"]["figures"]["profit"] == pytest.approx(10 * 2 * 0.5)


def test_an_older_forecast_never_wins_even_over_a_deletion(system):
    row = {"site": "shop", "material": "gel", "date": "2027-02-25"}
    system.update("demand", [row | {"quantity": 30}], as_of="2020-01-02T00:00Z")
    assert batches_planned(system, "south") == 1 + 3
    assert system.post("demand", [row | {"quantity": 90}], as_of="2020-01-01T00:00Z").json()["stale"] == 1
    assert system.post("demand", [row | {"delete": True}], as_of="2020-01-04T00:00Z").json()["deleted"] == 1
    system.update("demand", [row | {"quantity": 90}], as_of="2020-01-03T00:00Z")
    assert batches_planned(system, "south") == 1


def test_http_refuses_with_a_reason_and_takes_the_correction(system):
    before, rows = system.settled(), [*order(quantity := next(quantities)), *order(5, "gell")]
    refused = system.post("demand", rows, id="twice")
    assert (refused.status_code, "row 2, column material" in refused.text, "'gel'" in refused.text) == (
        422,
        True,
        True,
    )
    csv = {"headers": {"Content-Type": "text/csv"}}
    assert system.http.post("/api/feeds/demand", content="x" * 100_001, **csv).status_code == 413
    assert system.http.post("/api/feeds/demand", content=b"\xff\x00", **csv).status_code == 400
    assert (
        system.http.post(
            "/api/feeds/demand", content="a,b", headers={"Content-Type": "text/plain"}
        ).status_code
        == 415
    )
    assert system.post("demnad", rows).status_code == 404
    assert system.http.get("/api/plans/latest", headers={"Host": "elsewhere.example"}).status_code == 403
    assert system.settled()["facts_version"] == before["facts_version"]
    accepted = system.update("demand", rows[:1], id="twice")
    assert batches_planned(system) == quantity / 10
    assert system.post("demand", rows[:1], id="twice").json()["facts_version"] == accepted["facts_version"]


def test_bad_messages_become_dead_letters_and_the_next_is_processed(system):
    earlier, quantity = len(system.events("dead-letters")), next(quantities)
    bad = [
        b"{not json",
        b"\xff\xfe\xfd",
        b'{"schema_version": 2}',
        json.dumps(order(1, "lozenge")).encode(),
        b"x" * 200_000,
    ]
    with open_to_outsiders(system):
        good = f"site,material,date,quantity\nshop,pill,2027-01-25,{quantity}\n".encode()
        system.produce("feed.demand", [(0, None, value) for value in (*bad, good)])
    until(lambda: system.get("/healthz") and system.settled() and batches_planned(system) == quantity / 10)
    letters = system.events("dead-letters")[earlier:]
    assert [letter["kind"] for letter in letters] == ["malformed"] * 3 + ["invalid", "oversized"]
    assert "unknown material 'lozenge'" in letters[3]["reasons"][0]
    assert (letters[0]["message"], len(letters[4]["message"]), letters[4]["size"]) == (
        "{not json",
        2**16,
        200_000,
    )


def test_an_infeasible_replan_leaves_the_last_plan_in_force_and_says_why(system, tmp_path):
    before = system.settled()
    (file := tmp_path / "firm_batches.csv").write_text(
        "site,line,task,date,batches\nnorth,L,press,2027-02-25,500\n"
    )
    done = system.cascade("send", file, "--feed", "master", "--wait")
    assert (done.returncode, "500 batches of press at north" in done.stderr) == (3, True)
    manifest = system.get("/api/plans/latest")
    assert (manifest["version"], manifest["failure"]["status"]) == (before["version"], "infeasible")
    assert system.update("master", [], table="firm_batches", replace=True)["failure"] is None


def test_watch_and_the_documented_consumer_start_late_and_get_the_current_targets(system):
    version = system.settled()["sites"]["north"]["targets"]
    lines = system.cascade("watch", "--site", "north", "--once", "--json").stdout.splitlines()
    assert [(e["type"], e["version"]) for e in map(json.loads, lines)] == [
        (k, version) for k in ("targets", "campaigns", "schedule")
    ]
    assert "press on L" in system.cascade("watch", "--site", "north", "--once").stdout
    if system.broker:
        script = [
            sys.executable,
            ROOT / "examples" / "site_consumer.py",
            system.broker.address,
            "north",
            f"{system.prefix}targets",
        ]
        with subprocess.Popen(script, stdout=subprocess.PIPE) as consumer:
            try:
                assert version in (json.loads(line)["version"] for line in consumer.stdout)
            finally:
                consumer.kill()


def test_delivering_everything_twice_changes_nothing(system):
    before, quantity = system.settled(), batches_planned(system) * 10
    with open_to_outsiders(system):
        # A feed knows a repeat by its id. Elsewhere the older half comes last, which is the worst case.
        system.produce("feed.demand", [record for record in system.records("feed.demand") if record[1]])
        for topic in ("facts", *OUTPUTS):
            records = system.records(topic)
            system.produce(topic, records + records[: len(records) // 2])
    after = system.update("demand", order(20, "gel"))
    assert after["version"] == before["version"] + 1
    assert [change["site"] for change in after["changes"]["batches"]] == ["south"]
    assert batches_planned(system) == quantity / 10
    assert_in_order(system)


def test_a_restart_rebuilds_the_state_from_the_log(system):
    before = system.settled()
    if system.broker:
        until(system.all_ready)
        assert set(system.stop()) == {0}
        assert all(system.logs(name)[-1]["message"] == "stopped" for name in system.names)
    system.stop()
    system.start()
    assert system.settled() == before
    after = system.update("demand", order(next(quantities)))
    assert (after["version"], after["sites"]["south"]) == (before["version"] + 1, before["sites"]["south"])


def test_actuals_move_the_present_on(system):
    system.update("demand", order(200))
    count = [{"site": "north", "material": "pill", "time": "2027-01-12", "quantity": 50}]
    after = system.update("actuals", count)
    assert system.get("/api/plans/latest/enterprise")["case"]["settings"]["now"] == "2027-01-12T00:00:00"
    assert [(c["before"], c["after"]) for c in after["changes"]["batches"]] == [(20, 15)]
    assert batches_planned(system) == 15


def test_a_sites_feedback_makes_the_enterprise_ask_for_less(system):
    # 216 hours of the interval are left, so of batches that take 200 and start 2 apart, nine can end in it.
    slow = {
        "site": "south",
        "line": "L",
        "task": "melt",
        "batch_size": 10,
        "cycle_hours": 2,
        "processing_hours": 200,
    }
    demand = [order(150, "gel")[0] | {"date": "2027-01-15"}]
    system.update("master", {"tables": {"line_tasks": [slow | {"batch_cost": 20}], "demand": demand}})
    until(lambda: system.settled()["network"].get("target_attainment") == 1, "the levels to agree")
    event = system.get("/api/plans/latest/enterprise")
    made = [
        row["batches"]
        for row in event["plan"]["production"]
        if (row["site"], row["interval"]) == ("south", 2)
    ]
    assert (made, event["round"]) == ([9], 2)
    assert system.settled()["network_breaches"] == []
    assert any(answer["limits"] for answer in system.events("feedback"))
    assert_in_order(system)


def test_a_booked_promise_is_in_the_next_plan_and_asking_changes_nothing(system):
    before = system.settled()
    asked = {"site": "shop", "material": "gel", "quantity": 20, "date": "2027-02-14"}
    answer = system.http.post("/api/promise", json=asked).json()
    assert (answer["on_time"], answer["booked"]) == (20, None)
    assert system.get("/api/status")["facts_version"] == before["facts_version"]
    refused = system.http.post("/api/promise", json=asked | {"site": "shp"})
    assert (refused.status_code, "did you mean 'shop'" in refused.text) == (422, True)

    booked = system.http.post("/api/promise", json=asked, params={"book": True}).json()
    after = system.settled(booked["booked"])
    assert [(row["material"], row["before"], row["after"]) for row in after["deliveries"]] == [("gel", 0, 20)]
    assert after["changes"]["figures"]["profit"] == pytest.approx(answer["profit"])
    assert answer["profit"] > 0
    until(lambda: system.get("/api/plans/latest")["settled"], "a settled plan")
    system.update("demand", [row | {"quantity": 0} for row in booked["demand"]])
