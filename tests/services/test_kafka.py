"""What only Kafka can do to the services."""

import signal
import threading

import pytest

from cascade_services.config.options import Options
from cascade_services.log.interface import LogError
from cascade_services.log.kafka_log import KafkaLog
from cascade_services.log.kafka_topics import ensure_topics
from cascade_services.log.wire import Message
from systems import SERVICES, System, assert_in_order, order, until

pytestmark = pytest.mark.external


@pytest.fixture(scope="module")
def system(broker, tmp_path_factory):
    """It starts while the broker is down."""
    running = System(tmp_path_factory.mktemp("lean"), broker)
    broker.stop()
    try:
        running.start()
        until(
            lambda: all(
                any(line["message"] == "waiting for the broker" for line in running.logs(name))
                for name in SERVICES
            )
        )
        broker.start()
        until(lambda: running.get("/healthz"))
        assert running.cascade("send", running.case, "--feed", "master").returncode == 0
        yield running
    finally:
        running.stop()


def versions(system, topic):
    found = {}
    for event in system.events(topic):
        found.setdefault(event["site"], []).append(event["version"])
    return found


# These two come first, while the module's services are not yet running beside them.
def test_a_writer_that_has_been_replaced_cannot_write(broker):
    options = Options(kafka=broker.address, topic_prefix="fence.")
    assert ensure_topics(options, threading.Event())
    log = KafkaLog(options)
    old, new = log.open(["targets"]), log.open(["targets"])
    try:
        old.claim("worker")
        new.claim("worker")
        with pytest.raises(LogError):
            old.write("worker", [Message("targets", "north", b"old")])
        new.write("worker", [Message("targets", "north", b"new")])
        assert [record.value for record in until(lambda: new.poll(0.1))] == [b"new"]
    finally:
        old.close()
        new.close()


def test_up_runs_every_service_over_tls_and_sasl(broker, tmp_path):
    login = {"sasl_username": "planner", "sasl_password": "for-tests", "tls_ca": broker.folder / "ca.pem"}
    secure = System(tmp_path, broker, kafka=f"127.0.0.1:{broker.secure_port}", **login)
    try:
        secure.start("up")
        secure.settled()
        assert "version 1" in secure.cascade("watch", "--site", "north", "--once").stdout
        until(lambda: 'process="enterprise"' in secure.http.get("/metrics").text, "the children's metrics")
        secure.env["CASCADE_SASL_PASSWORD"] = "wrong"
        assert secure.cascade("watch", "--site", "north", "--once").returncode == 5
    finally:
        assert secure.stop() == [0]
    assert "for-tests" not in (tmp_path / "up.log").read_text()


def test_services_wait_for_a_broker_that_is_not_up_yet(system):
    assert system.settled()["version"] == 1


def test_a_broker_killed_during_a_replan_loses_nothing(system):
    accepted = system.post("demand", order(30)).json()["facts_version"]
    system.broker.stop(kill=True)
    system.broker.start()
    assert system.settled(accepted)["changes"]["batches"][0]["after"] == 3
    assert system.update("demand", order(40))["changes"]["batches"][0]["after"] == 4


def test_services_killed_at_work_lose_nothing(system):
    victims = "ingest", "enterprise", "campaigns"
    with system.solvers_paused("campaigns"):
        accepted = system.post("demand", order(80), id="killed").json()["facts_version"]
        until(lambda: any("killed" in line.get("updates", ()) for line in system.logs("campaigns")))
        system.stop(*victims, how=signal.SIGKILL)
    system.start(*victims)
    system.settled(accepted)
    assert sum(row["batches"] for row in system.get("/api/sites/north/campaigns")["plan"]["campaigns"]) == 8
    assert system.post("demand", [], id="killed").json()["facts_version"] == accepted
    assert system.update("demand", order(90))["changes"]["batches"][0]["after"] == 9
    assert_in_order(system)


def test_a_second_campaign_worker_takes_over_from_one_that_is_stuck_in_a_solve(system):
    first = system.processes["campaigns"]
    with system.solvers_paused("campaigns"):
        system.post("demand", [*order(50), *order(50, "gel")], id="stuck")
        until(lambda: any("stuck" in line.get("updates", ()) for line in system.logs("campaigns")))
        first.send_signal(signal.SIGSTOP)
    try:
        system.start("campaigns2")
        system.update("demand", [*order(60), *order(60, "gel")])
    finally:
        first.send_signal(signal.SIGCONT)
    # The old worker wakes with its old answer in hand. Then each gets a partition.
    until(
        lambda: (
            [len(line["partitions"]) for line in system.logs("campaigns2") if "partitions" in line][-1] == 1
        )
    )
    last = system.update("demand", [*order(70), *order(70, "gel")])["version"]
    for seen in versions(system, "plans.campaigns").values():
        assert (seen, seen[-1]) == (sorted(set(seen)), last)
