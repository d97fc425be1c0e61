"""A planner at the workbench, in Chromium."""

import json
import shutil
import subprocess
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from browsers import opened_page, visit
from paper import ROOT, shortened
from systems import CASCADE, TWO_PLANTS, System, until

pytestmark = pytest.mark.external
MARKUP = "<img src=x onerror=alert(1)></script><b>&amp#%{y}"


@contextmanager
def workbench(system, **context):
    try:
        system.start()
        until(lambda: system.get("/healthz"), "the web service")
        with opened_page(**context) as page:
            page.goto(system.url)
            yield page
    finally:
        system.stop()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def answer(page, verb, **fields):
    dialog = page.get_by_role("dialog")
    for name, value in fields.items():
        dialog.get_by_label(name.replace("_", " ").capitalize(), exact=True).fill(value)
    press(dialog, verb)
    expect(dialog).to_have_count(0)


def test_a_planner_asks_why_tries_a_tariff_and_makes_it_live(tmp_path):
    system = System(tmp_path, max_message_bytes=900_000, effort=0.05, workers=2)
    system.case = shortened(shutil.copytree(ROOT / "examples" / "pharma", tmp_path / "pharma"))

    def batches_at_tuas():
        visit(page, "Sites")
        page.get_by_label("Site", exact=True).select_option(label="tuas")
        expect(page.get_by_role("heading", level=1)).to_have_text("tuas")
        return int(page.get_by_text("Target: ").text_content().split()[1])

    with workbench(system) as page:
        expect(page.get_by_role("status")).to_contain_text("is up to date")
        page.get_by_role("row").filter(has_text="Shortfall").get_by_role("link", name="Why?").first.click()
        expect(page.get_by_role("region", name="Why it is short")).to_contain_text("lead time of 21 days")
        page.get_by_role("button", name="Trace").nth(6).click()
        expect(page.get_by_role("region", name="Where it comes from")).to_contain_text("pack-b")
        visit(page, "Network")
        visit(page, "Money")
        before = batches_at_tuas()

        visit(page, "Scenarios")
        press(page, "New scenario")
        answer(page, "Create", name="Tariff on Irish ingredient")
        page.get_by_label("Table").select_option(label="Duties")
        press(page, "Add a row")
        tariff = {"importer": "FR", "exporter": "IE", "material": "api-a", "valid_from": "2027-03-01"}
        answer(page, "Save", **tariff, rate="80%")
        expect(page.get_by_role("region", name="Changes from the live case: 1")).to_contain_text("rate 0.8")
        press(page, "Solve")
        figures = page.get_by_role("region", name="Figures side by side")
        expect(figures.get_by_role("row", name="Duty")).to_contain_text("▲")
        expect(figures.get_by_role("row", name="Profit").first).to_contain_text("▼")
        facts = system.get("/api/status")["facts_version"]
        assert system.settled()["facts_version"] == facts

        press(page, "Make live…")
        answer(page, "Make live", by="trade desk", note="From March")
        system.settled(facts + 1)
        until(lambda: batches_at_tuas() > before, "more batches in Singapore")
        visit(page, "History")
        expect(page.get_by_role("row", name="Made live")).to_contain_text("trade desk")
        assert page.errors == []


def marked_up(folder):
    """Every name in the case holds markup."""
    system = System(folder, token="for-tests")
    for table in TWO_PLANTS.keys() - {"settings"}:
        text = (path := system.case / f"{table}.csv").read_text()
        for name in ("north", "pill", "press"):
            text = text.replace(name, name + MARKUP)
        path.write_text(text)
    return system


def assert_names_are_text(page):
    for tab in ("Deliveries", "Network", "Money", "Sites"):
        visit(page, tab)
        expect(page.locator("main")).to_contain_text(MARKUP)
        expect(page.locator("main img")).to_have_count(0)
    expect(page.get_by_role("group", name="Campaigns").locator(".legendtext")).to_have_text(f"press{MARKUP}")
    assert page.errors == []


def test_names_stay_text_a_campaign_is_moved_and_an_upload_shows_its_faults(tmp_path):
    with workbench(
        marked_up(tmp_path), http_credentials={"username": "planner", "password": "for-tests"}
    ) as page:
        expect(page.get_by_role("status")).to_contain_text("is up to date")
        assert_names_are_text(page)
        page.get_by_label("Campaign", exact=True).select_option(index=1)
        press(page, "Pin or move")
        answer(page, "Pin", start="2027-01-02 06:00")
        press(page, "Solve")
        page.get_by_role("link", name="View its plan").click()
        expect(page.get_by_text("This is the plan of the scenario")).to_be_visible()
        visit(page, "Sites")
        expect(page.get_by_label("Campaign", exact=True)).to_contain_text("2 Jan 2027, 06:00")

        visit(page, "Data")
        for quantity, said in (("many", "Nothing was sent"), ("20", "Ready: 1 row of demand")):
            (path := tmp_path / f"{quantity}.csv").write_text(
                f"site,material,date,quantity\nshop,gel,2027-01-25,{quantity}\n"
            )
            page.get_by_label("File").set_input_files(path)
            expect(page.get_by_text(said)).to_be_visible()
            expect(page.get_by_role("cell", name="quantity", exact=True)).to_have_count(
                int(quantity == "many")
            )
        press(page, "Send to the live case")
        expect(page.get_by_text("Accepted: 1 row stored")).to_be_visible()
        assert page.errors == []


def test_the_report_needs_no_network_and_keeps_names_as_text(tmp_path):
    out = tmp_path / "out"
    subprocess.run([CASCADE, "plan", marked_up(tmp_path).case, "--out", out], check=True, capture_output=True)
    assert json.loads((out / "summary.json").read_text())["figures"]["profit"] == 160
    with opened_page(offline=True) as page:
        page.goto((out / "report.html").as_uri())
        expect(page.get_by_role("group", name="Profit after tax")).to_contain_text("160")
        assert_names_are_text(page)
