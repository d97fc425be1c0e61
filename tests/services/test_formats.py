"""Feeds under each format, and how a log keeps or changes its format."""

import sqlite3
from contextlib import closing

import pytest

from bench import Bench
from cascade_services.clients.files import submission_of
from cascade_services.log.wire import Record
from paper import ROOT, cells, write_case
from systems import TWO_PLANTS

ORDER = {"site": "shop", "material": "pill", "date": "2027-01-25", "quantity": 3}
RELEASED_LOG = ROOT / "tests" / "release" / "0.1.0" / "log.sqlite"
FORECASTS = [("", 25, 10), ("", 25, 10)]


def in_format(version):
    return TWO_PLANTS | {"settings": TWO_PLANTS["settings"] | {"format_version": version}}


def accept(bench, feed, content):
    """The receipt."""
    assert bench.send(feed, content) is None
    return list(bench.ingest.facts.receipts.values())[-1][1]


def demand(bench):
    return sorted((row.order, row.date.day, row.quantity) for row in bench.ingest.facts.rows("demand"))


def version(bench):
    return bench.ingest.facts.case().settings.format_version


@pytest.fixture
def dated(tmp_path):
    return Bench(tmp_path, in_format(2))


def test_an_order_is_replaced_and_deleted_by_its_id_and_material(dated):
    accept(dated, "demand", [ORDER | {"order": "A"}, ORDER | {"order": "B"}])
    assert demand(dated) == [*FORECASTS, ("A", 25, 3), ("B", 25, 3)]
    accept(dated, "demand", [ORDER | {"order": "A", "date": "2027-01-28", "quantity": 4}])
    assert demand(dated) == [*FORECASTS, ("A", 28, 4), ("B", 25, 3)]
    assert accept(dated, "demand", "Order No,material,delete\nB,pill,yes\n").deleted == 1
    assert demand(dated) == [*FORECASTS, ("A", 28, 4)]
    accept(dated, "demand", [ORDER | {"delete": True}])
    assert demand(dated) == [("", 25, 10), ("A", 28, 4)]


def test_an_order_twice_or_a_forecast_with_half_its_key_is_refused(dated):
    twice = [ORDER | {"order": "A"}, ORDER | {"order": "A", "date": "2027-01-26"}]
    assert "column order: duplicate of row 1" in dated.send("demand", twice)
    assert "column site: is missing" in dated.send("demand", "order,material,delete\n,pill,yes\n")


def test_a_dated_limit_is_told_from_the_table_that_it_varies(dated):
    store = {"site": "north", "material": "pill", "capacity": 50}
    accept(dated, "master", [store])
    accept(
        dated, "master", {"tables": {"storage_limits": [store | {"valid_from": "2027-02-01", "capacity": 9}]}}
    )
    case = dated.ingest.facts.case()
    assert (50,) in cells(case.storage, "capacity") and cells(case.storage_limits, "capacity") == [(9,)]


def test_a_format_1_log_keys_demand_by_its_date_until_it_is_moved(tmp_path):
    bench = Bench(tmp_path, in_format(1))
    (warning,) = accept(bench, "demand", [ORDER | {"order": "A"}]).warnings
    assert "column order: needs the setting format_version 2" in warning
    assert demand(bench) == [("", 25, 3), ("", 25, 10)]
    accept(bench, "master", {"tables": {"settings": [{"key": "format_version", "value": 2}]}})
    assert accept(bench, "demand", [ORDER | {"order": "A"}]).warnings == ()
    assert demand(bench) == [("", 25, 3), ("", 25, 10), ("A", 25, 3)]


def test_a_log_with_orders_cannot_go_back_to_format_1(dated):
    accept(dated, "demand", [ORDER | {"order": "A"}])
    back = {"tables": {"settings": [{"key": "format_version", "value": 1}]}}
    assert "needs the setting format_version 2" in dated.send("master", back)


@pytest.mark.parametrize("stated", [1, 2])
def test_only_a_value_changes_the_format_of_a_log(tmp_path, stated):
    bench = Bench(tmp_path / "first", in_format(stated))
    accept(bench, "master", {"tables": {"settings": [{"key": "format_version", "delete": True}]}})
    assert version(bench) == stated
    whole = submission_of(write_case(tmp_path / "second", in_format(None)), "master")
    receipt = accept(bench, "master", whole.model_dump(mode="json"))
    bench.restart(compacted=True)
    assert version(bench) == stated
    assert any("stays format 1" in warning for warning in receipt.warnings) == (stated == 1)


def test_a_new_log_records_its_format_without_counting_it_as_sent(tmp_path):
    unstated, stated = (Bench(tmp_path / str(version), in_format(version)) for version in (None, 2))
    assert ("format_version", "2") in cells(unstated.ingest.facts.rows("settings"), "key", "value")
    ((_, receipt),), ((_, other),) = (bench.ingest.facts.receipts.values() for bench in (unstated, stated))
    assert receipt.stored == other.stored - 1


def test_the_releases_log_stays_format_1_though_its_case_stated_none(tmp_path):
    """The recorded case states its format, which the release did not ask for, so that row is left out."""
    bench = Bench(tmp_path)
    with closing(sqlite3.connect(f"file:{RELEASED_LOG}?immutable=1", uri=True)) as log:
        query = "SELECT position, key, value FROM records WHERE topic = 'facts' ORDER BY position"
        facts = [Record("facts", 0, *row, 0) for row in log.execute(query)]
    kept = [record for record in facts if b"format_version" not in record.key]
    assert len(kept) == len(facts) - 1
    bench.log = []
    bench.restart()
    bench.write_again(kept)
    assert version(bench) == 1

    accept(bench, "master", {"tables": {"settings": [{"key": "frozen_days", "value": 2}]}})
    (warning,) = accept(bench, "demand", [ORDER | {"order": "A"}]).warnings
    assert (version(bench), "format_version 2" in warning) == (1, True)
    accept(bench, "master", {"tables": {"settings": [{"key": "format_version", "value": 2}]}})
    assert version(bench) == 2
