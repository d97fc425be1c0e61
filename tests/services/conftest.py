import os
import subprocess

import pytest

from broker import NEEDS, Broker, can_run
from systems import InProcess, System, until


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """It also listens with TLS and SASL, for the user `planner`."""
    if not can_run():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(NEEDS)
    folder = tmp_path_factory.mktemp("kafka")
    store = ["-keystore", folder / "store.p12", "-storepass", "for-tests", "-alias", "broker"]
    new_key = ["-genkeypair", "-keyalg", "RSA", "-dname", "CN=127.0.0.1", "-ext", "SAN=ip:127.0.0.1"]
    for step in (new_key, ["-exportcert", "-rfc", "-file", folder / "ca.pem"]):
        subprocess.run(["keytool", *step, *store], check=True, capture_output=True)
    login = 'org.apache.kafka.common.security.plain.PlainLoginModule required user_planner="for-tests";'
    secure = {
        "ssl.keystore.location": folder / "store.p12",
        "ssl.keystore.password": "for-tests",
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": login,
    }
    running = Broker(folder, secure=secure)
    try:
        running.start()
        yield running
    finally:
        running.stop(kill=True)


@pytest.fixture(scope="module", params=["embedded", pytest.param("kafka", marks=pytest.mark.external)])
def system(request, tmp_path_factory):
    broker = request.getfixturevalue("broker") if request.param == "kafka" else None
    folder = tmp_path_factory.mktemp(request.param)
    running = System(folder, broker) if broker else InProcess(folder)
    try:
        running.start()
        if broker:
            until(lambda: running.get("/healthz"), "the web service")
            assert running.cascade("send", running.case, "--feed", "master").returncode == 0
        running.settled()
        yield running
    finally:
        running.stop()
