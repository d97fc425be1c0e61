"""The Compose file's services on a real broker, scraped by a real Prometheus."""

import json
import subprocess
from collections import Counter

import pytest
from pytest import approx

from cascade_planning.reporting.safety_stocks import below_safety_stock
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from paper import ROOT, shortened
from stack import OURS, Stack
from systems import until
from tools import tool

pytestmark = pytest.mark.external
BOARDS = {path.stem: json.loads(path.read_text()) for path in (ROOT / "dashboards" / "json").glob("*.json")}
QUERIES = {
    (board, panel["title"], target["refId"]): target["expr"]
    .replace("$site", "cork")
    .replace("$__rate_interval", "1m")
    for board, content in BOARDS.items()
    for panel in content["panels"]
    for target in panel.get("targets", ())
}
WORKERS = [name for name, spec in OURS.items() if spec["command"][0] == "service"]


@pytest.fixture(scope="module")
def stack(broker, tmp_path_factory):
    """Through the example's first plan, a refused update and a replan."""
    tool("prometheus")
    running = Stack(tmp_path_factory.mktemp("compose"), broker)
    try:
        running.install()
        shortened(running.folder / "app" / "examples" / "pharma")
        running.up()
        running.start_prometheus()
        until(lambda: running.get("web", "/api/plans/latest"), "the first plan")
        headers = {"Authorization": f"Bearer {running.token()}", "Content-Type": "text/csv"}
        address = f"http://127.0.0.1:{running.ports['web']}/api/feeds/demand"
        assert running.http.post(address, content="site,quantity\nx,y", headers=headers).status_code == 422
        update = (ROOT / "examples" / "updates" / "demand.csv").read_bytes()
        version = running.http.post(address, content=update, headers=headers).json()["facts_version"]

        def answered():
            manifest = running.get("web", "/api/plans/latest")
            return manifest["facts_version"] >= version and manifest["network"]

        until(answered, "the replan")
        # Later versions would move the figures while they are being compared.
        running.processes["enterprise"].terminate()
        running.processes["enterprise"].wait()
        yield running
    finally:
        running.down()


def test_the_business_panels_equal_the_plans_own_figures(stack):
    def panel(title, board="enterprise"):
        return {
            labels.get("site", labels.get("line")): v for labels, v in stack.query(QUERIES[board, title, "A"])
        }

    def caught_up():
        manifest, event = (stack.get("web", f"/api/plans/latest{part}") for part in ("", "/enterprise"))
        scraped = stack.query("cascade_plan_version and on () cascade_plan_executable_profit")
        return manifest["complete"] and [v for _, v in scraped] == [event["version"]] and (manifest, event)

    manifest, event = until(caught_up)
    figures, plan, case = event["summary"]["figures"], event["plan"], event["case"]
    for title in ("Profit", "Tax", "Duty", "Service level", "Write-offs"):
        assert panel(title) == {None: approx(figures[title.lower().replace(" ", "_").replace("-", "_")])}
    profit = Counter()
    for row in plan["income"]:
        profit[row["site"]] += row["profit"]
    assert panel("Profit by site") == approx(dict(profit))
    dips = below_safety_stock(Case.model_validate(case), EnterprisePlan.model_validate(plan))
    assert panel("Safety-stock breaches") == {None: len(dips)}
    # The stock is watched by the clock, so each interval that ends below it is among them.
    held = Counter()
    for row in plan["stock"]:
        held[row["site"], row["material"], row["interval"]] += row["quantity"]
    ends_below = {
        (s["site"], s["material"], t)
        for s in case["storage"]
        for t in range(1, case["settings"]["intervals"] + 1)
        if held[s["site"], s["material"], t] < s["safety_stock"] - 1e-5
    }
    assert ends_below and ends_below <= {dip[:3] for dip in dips}
    assert panel("Changes") == {
        None: sum(abs(c["after"] - c["before"]) for c in manifest["changes"]["batches"])
    }
    own = stack.get("web", "/api/sites/cork/campaigns")["summary"]["figures"]
    attained = min(1 - own[f"late_{kind}"] / own[f"target_{kind}"] for kind in ("batches", "deliveries"))
    assert panel("Targets on time", "site") == {None: approx(attained)}


def test_every_panel_has_data(stack):
    until(
        lambda: all(map(stack.query, QUERIES.values())),
        [key for key, q in QUERIES.items() if not stack.query(q)],
    )


def test_the_work_of_solver_processes_and_the_refusal_are_counted(stack):
    solving = stack.query("sum by (level) (max_over_time(cascade_solver_cpu_seconds_total[1h])) > 0")
    assert {labels["level"] for labels, _ in solving} == {"enterprise", "campaigns", "schedule"}
    assert (
        stack.query('max_over_time(cascade_model_size{level="enterprise", dimension="integers"}[1h])')[0][1]
        > 100
    )
    assert stack.query("sum(cascade_dead_letters_total)") == [({}, 1)]
    assert stack.query("sum(cascade_update_to_plan_seconds_count)") == [({}, 2)]
    until(lambda: stack.query('ALERTS{alertname="ServiceDown", component="enterprise"}'), "the alert")


def test_every_service_has_health_checks_and_sound_metrics_behind_the_token(stack):
    for name in (name for name in WORKERS if name != "enterprise"):
        address = f"http://127.0.0.1:{stack.ports[name]}"
        assert [stack.http.get(address + path).status_code for path in ("/livez", "/readyz", "/metrics")] == [
            200,
            200,
            401,
        ]
        text = stack.http.get(f"{address}/metrics", headers={"Authorization": f"Bearer {stack.token()}"}).text
        done = subprocess.run(
            [tool("promtool"), "check", "metrics"], input=text, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr


def test_a_second_start_keeps_the_secrets_and_the_facts(stack):
    token = stack.token()
    assert [stack.start(name).wait() for name in ("secrets", "example")] == [0, 0]
    assert stack.token() == token != (stack.folder / "secrets" / "grafana" / "password").read_text()
    assert "nothing is sent" in (stack.folder / "example.log").read_text()
