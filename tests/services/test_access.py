import subprocess

from systems import CASCADE, InProcess, System, order, until

HEALTH = {"/healthz", "/livez", "/readyz"}


def test_any_address_but_loopback_is_refused_without_a_token(tmp_path):
    system = System(tmp_path, host="0.0.0.0")
    done = subprocess.run(
        [CASCADE, "up", system.case], env=system.env, cwd=tmp_path, capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, "needs a token" in done.stderr) == (2, True)


def test_a_token_guards_every_route_but_health(tmp_path):
    system = InProcess(tmp_path, token="for-tests")
    try:
        system.start()
        until(lambda: system.get("/healthz"))
        right = {"Authorization": "Bearer for-tests"}
        routes = system.http.get("/openapi.json", headers=right).json()["paths"]
        assert len(routes) > 20
        calls = [(method, path) for path in routes.keys() - HEALTH for method in routes[path]]
        for method, path in [
            *calls,
            *(("get", p) for p in ("/", "/openapi.json", "/metrics", "/static/dom.js")),
        ]:
            for headers, status in (
                ({}, 401),
                ({"Authorization": "Bearer wrong"}, 401),
                (right | {"Origin": "http://other.example"}, 403),
            ):
                assert system.http.request(method, path, headers=headers).status_code == status, path
        assert system.post("demand", []).status_code == 401
        system.http.headers["Authorization"] = "Bearer for-tests"
        system.settled()
        assert "cascade_messages_written_total" in system.http.get("/metrics").text
        assert "version 1" in system.cascade("watch", "--site", "north", "--once").stdout
    finally:
        system.stop()


def test_another_web_site_can_neither_read_nor_change_a_plan(tmp_path):
    system = InProcess(tmp_path)
    try:
        system.start()
        facts = system.settled()["facts_version"]
        for headers in (
            {"Origin": "http://other.example"},
            {"Origin": "null"},
            {"Sec-Fetch-Site": "cross-site"},
            {"Host": "other.example", "Origin": "http://other.example"},
        ):
            assert system.http.get("/api/views/live/overview", headers=headers).status_code == 403
            assert system.http.post("/api/feeds/demand", json=order(30), headers=headers).status_code == 403
        assert system.http.get("/api/status", headers={"Origin": system.url}).json()["facts_version"] == facts
    finally:
        system.stop()
