"""Provisional and settled plans, and searches that run out of time."""

from dataclasses import replace

import pytest

from bench import Bench
from cascade_planning.solving.outcome import Outcome
from cascade_schemas.events import Manifest
from cascade_services.enterprise import service
from cascade_services.scheduler import service as scheduler
from feedback_cases import TWO_PRODUCTS, with_settings
from paper import DATED, cells
from systems import TWO_PLANTS, order

SITES = ("disaggregator", "campaigns", "scheduler", "publisher")


def test_a_plan_is_provisional_until_the_search_that_follows_it_has_ended(tmp_path):
    bench = Bench(tmp_path, TWO_PRODUCTS).settle()
    assert bench.latest(Manifest).settled
    # The limits that this lapses leave the repair with no bound.
    bench.send("demand", [{"site": "shop", "material": "pill", "date": "2027-01-05", "quantity": 0}])
    bench.step("enterprise")
    provisional = bench.settle(*SITES).latest(Manifest)
    assert (provisional.complete, provisional.model_dump()["settled"]) == (True, False)
    assert bench.settle().latest(Manifest).settled
    bench.restart()
    assert bench.task() is None


@pytest.mark.parametrize("settings", [{}, DATED], ids=["format 1", "format 2"])
def test_the_manifest_lists_the_deliveries_that_gained(tmp_path, settings):
    bench = Bench(tmp_path, with_settings(TWO_PLANTS, **settings)).settle()
    manifest = bench.update("demand", order(30)).latest(Manifest)
    listed = manifest.changes.deliveries if settings else manifest.deliveries
    assert cells(listed, "material", "before", "after") == [("pill", 10, 30)]
    assert manifest.sites["south"].targets < manifest.sites["north"].targets == manifest.version


@pytest.mark.parametrize(("enough", "limits"), [(400, [100, 200, 400]), (1e9, [100, 200, 400, 800, 1600])])
def test_a_search_that_ran_out_of_time_is_tried_again_with_more(tmp_path, monkeypatch, enough, limits):
    bench, tried, real = Bench(tmp_path, solve_seconds=100).settle(), [], service.first_proposal

    def slow(case, last, options, *rest):
        tried.append(round(options.deadline.left(), -1))
        proposal = real(case, last, options, *rest)
        stopped = proposal.outcome.summary.model_copy(update={"status": "no_plan", "work": {"cut_short": 1}})
        return proposal if tried[-1] >= enough else replace(proposal, outcome=Outcome(stopped, None))

    monkeypatch.setattr(service, "first_proposal", slow)
    manifest = bench.update("demand", order(30)).latest(Manifest)
    assert tried == limits
    assert (manifest.failure is None) == (enough in limits)


def test_a_site_whose_search_ran_out_of_time_tries_again_too(tmp_path, monkeypatch):
    bench, tried, real = Bench(tmp_path, site_seconds=100).settle(), [], scheduler.schedule_site

    def slow(problem, campaigns, options, progress):
        tried.append(round(options.deadline.left(), -1))
        outcome = real(problem, campaigns, options, progress)
        stopped = outcome.summary.model_copy(update={"status": "no_plan", "work": {"cut_short": 1}})
        return outcome if tried[-1] > 100 else Outcome(stopped, None)

    monkeypatch.setattr(scheduler, "schedule_site", slow)
    assert bench.update("demand", order(30)).latest(Manifest).sites["north"].failure is None
    assert tried == [100, 200]
