"""`cascade up` carries on from the log that a release wrote."""

import json
import shutil

import pytest

import interface
from interface import fields_lost, lost, recorded

STORED = ("/api/history", "/api/scenarios", "/api/dead-letters")
"""Routes whose answers a restart cannot change."""
NOT_STORED = ("doing", "tables", "columns")
"""A solve's progress, and descriptions of the format, which grows."""
PROSE = ("title", "description", "summary", "operationId", "tags")


@pytest.fixture(scope="module")
def http(release, tmp_path_factory):
    data = tmp_path_factory.mktemp("data")
    shutil.copy(release / "log.sqlite", data)
    with interface.running(release / "case", data, "--effort", 0.05, "--workers", 1) as client:
        interface.answer(client, "/api/plans/latest", lambda plan: plan["complete"])
        yield client


def only_stored(content):
    if isinstance(content, dict):
        return {key: only_stored(value) for key, value in content.items() if key not in NOT_STORED}
    return list(map(only_stored, content)) if isinstance(content, list) else content


def contract(document):
    """What a client depends on in an OpenAPI document, with references followed and prose left out."""
    return resolved(document["paths"], document["components"]["schemas"])


def resolved(node, schemas):
    if isinstance(node, list):
        return [resolved(item, schemas) for item in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        # A schema that refers to itself is followed once.
        name = node["$ref"].rpartition("/")[2]
        return resolved(schemas[name], schemas | {name: {}})
    return {key: resolved_value(key, value, schemas) for key, value in node.items() if key not in PROSE}


def resolved_value(key, value, schemas):
    """What may grow becomes a dict."""
    if key == "enum":
        return dict.fromkeys(value)
    if key == "parameters":
        return {parameter["name"]: resolved(parameter, schemas) for parameter in value}
    if key == "properties":
        return {name: resolved(spec, schemas) for name, spec in value.items()}
    return resolved(value, schemas)


def test_every_route_parameter_and_field_is_still_in_the_openapi_document(release, http):
    released, today = contract(recorded(release, "openapi.json")), contract(http.get("/openapi.json").json())
    assert lost(released, today) == []
    for path, methods in released.items():
        for method, operation in methods.items():
            parameters = today[path][method].get("parameters", {})
            added = parameters.keys() - operation.get("parameters", {}).keys()
            assert [name for name in added if parameters[name]["required"]] == [], path


def test_the_scenarios_history_and_dead_letters_are_as_the_release_showed_them(release, http):
    stored = {path: old for path, old in recorded(release, "answers.json").items() if path.startswith(STORED)}
    assert [scenario["name"] for scenario in stored["/api/scenarios"]] == ["more gel", "a tender"]
    today = {path: http.get(path).json() for path in stored}
    assert lost(only_stored(stored), today) == []


def test_every_route_still_answers_with_every_field(release, http):
    answers = recorded(release, "answers.json")
    today = {path: http.get(path).raise_for_status().json() for path in answers}
    assert fields_lost(answers, today) == []


def test_the_next_plan_starts_from_the_stored_facts_and_actuals_and_the_release_reads_it(release, http):
    before = recorded(release, "answers.json")["/api/plans/latest/enterprise"]
    order = {"site": "shop", "material": "gel", "date": "2027-01-15", "quantity": 10}
    manifest = interface.send(http, "demand", [order])
    after = http.get("/api/plans/latest/enterprise").json()
    assert after["version"] > before["version"]
    case = after["case"]
    assert case["settings"]["now"] == "2027-01-02T00:00:00"
    assert sum(row["quantity"] for row in case["stock"] if row["material"] == "ore") == 17
    assert [row["hours"] for row in case["downtime"] if row["equipment"] == "M"] == [7]
    assert [row["quantity"] for row in case["demand"] if row["date"].startswith("2027-01-25")] == [20, 30]

    sites = [http.get(f"/api/sites/south/{name}").json() for name in ("targets", "campaigns", "schedule")]
    assert interface.refused_by(release, map(json.dumps, [manifest, after, *sites])) == []
