import subprocess

from systems import CASCADE, System, until


def test_any_address_but_loopback_is_refused_without_a_token(tmp_path):
    system = System(tmp_path, host="0.0.0.0")
    done = subprocess.run(
        [CASCADE, "up", system.case], env=system.env, cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, "needs a token" in done.stderr) == (2, True)


def test_a_token_guards_every_route_but_health(tmp_path):
    system = System(tmp_path, token="for-tests")
    try:
        system.start()
        until(lambda: system.get("/healthz"))
        for path in ("/api/plans/latest", "/api/sites/north/targets", "/api/dead-letters", "/metrics"):
            assert system.http.get(path, headers={"Authorization": "Bearer wrong"}).status_code == 401
        assert system.post("demand", []).status_code == 401
        system.http.headers["Authorization"] = "Bearer for-tests"
        system.settled()
        assert "cascade_messages_written_total" in system.http.get("/metrics").text
        assert "version 1" in system.cascade("watch", "--site", "north", "--once").stdout
    finally:
        system.stop()
