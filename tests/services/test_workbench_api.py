"""Scenarios and the history over HTTP, on both runtimes. Sums are those of `TWO_PLANTS`."""

import io
import threading

import openpyxl
import pytest
from pytest import approx

from cascade_services.workbench import solving
from systems import PATIENCE, order, until

embedded_only = pytest.mark.parametrize("system", ["embedded"], indirect=True)


def scenario(system, name="more pills", **tables):
    path = f"/api/scenarios/{system.http.post('/api/scenarios', json={'name': name}).json()['id']}"
    if tables:
        response = system.http.post(f"{path}/edits", json={"tables": tables})
        assert response.status_code == 200, response.text
    return path


def solved(system, path):
    assert system.http.post(f"{path}/solve").status_code == 202
    return until(lambda: (found := system.get(path))["state"] != "solving" and found, "the solve")


def live_profit(system):
    return system.get("/api/views/live/overview")["summary"]["figures"]["profit"]


def test_a_scenario_leaves_the_live_plan_alone_survives_a_restart_goes_live_and_is_undone(system):
    before = system.settled()
    path = scenario(system, demand=order(30))
    # A batch earns 100 - 20: three of pills and one of gel, against one of each.
    assert solved(system, path)["summary"]["figures"]["profit"] == approx(320)
    assert (live_profit(system), system.settled()["version"]) == (approx(160), before["version"])
    system.stop(system.process_of("web"))
    system.start(system.process_of("web"))
    assert until(lambda: system.get(path))["state"] == "solved"
    (change,) = system.get(f"{path.replace('scenarios', 'views')}/comparison")["batches"]
    assert (change["task"], change["before"], change["after"]) == ("press", 1, 3)

    system.update("demand", order(20, "gel"))
    receipt = system.http.post(f"{path}/promote", json={"by": "night shift", "note": "a tender"}).json()
    system.settled(receipt["facts_version"])
    assert live_profit(system) == approx(400), "the later gel order stays"
    made_live, replaced = system.get("/api/history")
    assert (made_live["name"], made_live["by"], made_live["note"]) == (
        "more pills",
        "night shift",
        "a tender",
    )
    receipt = system.http.post(f"/api/history/{replaced['id']}/restore", json={}).json()
    system.settled(receipt["facts_version"])
    assert live_profit(system) == approx(240)


def test_a_scenario_is_exported_and_imported_whole(system):
    path = scenario(system, demand=order(70))
    book = system.http.get(f"{path}/case.xlsx").content
    copy = system.http.post(
        "/api/scenarios/import",
        params={"name": "copy"},
        content=book,
        headers={"Content-Type": "application/octet-stream"},
    )
    assert copy.status_code == 201, copy.text
    changes = system.get(f"/api/scenarios/{copy.json()['id']}")["changes"]
    assert [(change["table"], change["row"]["quantity"]) for change in changes] == [("demand", 70)]
    assert system.http.delete(path).status_code == 204
    assert system.http.get(path).status_code == 404


def test_a_bad_edit_names_its_cell_and_changes_nothing(system):
    path = scenario(system)
    response = system.http.post(f"{path}/edits", json={"tables": {"demand": order(5, "pil")}})
    assert response.status_code == 422
    (cell,) = response.json()["cells"]
    assert (cell["column"], "pill" in cell["cause"]) == ("material", True)
    assert system.get(path)["changed_rows"] == 0


@embedded_only
def test_a_cancelled_solve_leaves_a_draft_that_can_be_solved(system, monkeypatch):
    path, plan_scenario = scenario(system, demand=order(40)), solving.plan_scenario
    begun, cancelled = threading.Event(), threading.Event()

    def held_up(*arguments):
        begun.set()
        cancelled.wait(PATIENCE)
        return plan_scenario(*arguments)

    monkeypatch.setattr(solving, "plan_scenario", held_up)
    assert system.http.post(f"{path}/solve").json()["state"] == "solving"
    assert begun.wait(PATIENCE)
    assert system.http.post(f"{path}/cancel").json()["state"] == "draft"
    cancelled.set()
    # Solves take turns, so the cancelled one is over once this one is.
    solved(system, scenario(system, demand=order(50)))
    assert system.get(path)["state"] == "draft"
    assert solved(system, path)["state"] == "solved"


def test_an_infeasible_scenario_shows_its_conflict_and_cannot_go_live(system):
    path = scenario(system, demand=order(1e6), settings=[{"key": "unmet_demand", "value": "forbid"}])
    summary = solved(system, path)["summary"]
    assert summary["status"] == "infeasible"
    assert any("shop must get" in line for line in summary["conflict"])
    assert system.http.post(f"{path}/promote", json={}).status_code == 409


def test_the_live_plan_downloads_as_a_workbook(system):
    book = openpyxl.load_workbook(io.BytesIO(system.http.get("/api/views/live/plan.xlsx").content))
    assert book.sheetnames[0].lower() == "summary"
    assert live_profit(system) in [cell for row in book.worksheets[0].values for cell in row]
