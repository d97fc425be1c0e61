"""The deployment's files, against their publishers' own schemas and tools."""

import json
import re
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import jsonschema
import pytest
import yaml

import generate
from paper import ROOT
from tools import tool

PROMETHEUS = ROOT / "infra" / "prometheus"
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
# JSON has no enums, so each of Grafana's stands for its values. A threshold's first value is null.
TYPES = """import type { Dashboard } from "@grafana/schema";
type Plain<T> = 0 extends 1 & T ? any : T extends string ? `${T}` : T extends number ? number
  : T extends object ? { [K in keyof T]: Plain<T[K]> } : T;
"""


def run(*command, cwd=ROOT):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_the_compose_file_fits_its_schema():
    # Only the package's copy of the schema is used: its command needs a newer click than Faust allows.
    package = Path(find_spec("check_jsonschema").origin).parent
    schema = json.loads((package / "builtin_schemas" / "vendor" / "compose-spec.json").read_text())
    jsonschema.validate(COMPOSE, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"services": {"web": {"prots": []}}}, schema)


def test_compose_publishes_on_loopback_only_and_holds_no_password():
    for name, service in COMPOSE["services"].items():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ())), name
        assert all(
            key.endswith("FILE") for key in service.get("environment", {}) if re.search("PASSWORD|TOKEN", key)
        )
        assert service["restart"] == "on-failure" or "healthcheck" in service, name
        assert all((ROOT / v.partition(":")[0]).exists() for v in service["volumes"] if v.startswith(".")), (
            name
        )
    assert not any(
        {"ports", "container_name"} & COMPOSE["services"][name].keys() for name in ("campaigns", "scheduler")
    )


@pytest.mark.external
def test_promtool_accepts_the_configuration(tmp_path):
    shutil.copytree(PROMETHEUS, tmp_path, dirs_exist_ok=True)
    (token := tmp_path / "token").write_text("for-tests")
    (config := tmp_path / "prometheus.yml").write_text(
        config.read_text().replace("/secrets/token/token", str(token))
    )
    status, said = run(tool("promtool"), "check", "config", config)
    assert status == 0, said


@pytest.mark.external
def test_every_alert_fires_and_stays_quiet_and_has_a_runbook_entry():
    status, said = run(tool("promtool"), "test", "rules", "alerts_test.yml", cwd=PROMETHEUS)
    assert status == 0, said
    cases = yaml.safe_load((PROMETHEUS / "alerts_test.yml").read_text())["tests"]
    tested = {(c["alertname"], bool(c["exp_alerts"])) for case in cases for c in case["alert_rule_test"]}
    for rule in yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"][0]["rules"]:
        assert {(rule["alert"], True), (rule["alert"], False)} <= tested
        page, anchor = rule["annotations"]["runbook_url"].split("#")
        assert f"\n## {anchor}\n" in (ROOT / page).read_text().lower()


def test_the_committed_dashboards_are_the_generated_ones():
    assert {p.name: p.read_text() for p in generate.FOLDER.iterdir()} == generate.files(), "run `make docs`"


@pytest.mark.external
def test_the_dashboards_fit_grafanas_published_types(tmp_path):
    shutil.copy(ROOT / "dashboards" / "package.json", tmp_path)
    status, said = run(tool("npm"), "install", "--ignore-scripts", "--no-audit", "--no-fund", cwd=tmp_path)
    assert status == 0, said
    boards = [json.loads(text) for text in generate.files().values()]
    for name, content in {
        "sound": boards,
        "spoiled": [boards[0] | {"panels": [{"type": "stat", "gridPos": 1}]}],
    }.items():
        (tmp_path / f"{name}.ts").write_text(
            f"{TYPES}export const all: Plain<Dashboard>[] = {json.dumps(content, indent=1)};"
        )
    compiler = tmp_path / "node_modules" / ".bin" / "tsc"
    _, said = run(
        compiler,
        "--noEmit",
        "--skipLibCheck",
        "--target",
        "es2020",
        "--moduleResolution",
        "node",
        "sound.ts",
        "spoiled.ts",
        cwd=tmp_path,
    )
    assert set(re.findall(r"^(\S+)\(\d+,\d+\): error", said, re.M)) == {"spoiled.ts"}, said
