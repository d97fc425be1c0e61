"""The present that follows the wall clock, and the horizon that rolls without the services."""

from datetime import UTC, datetime

import pytest

from cascade_planning import api
from cascade_services.ingest import service
from live import MONTHS, PILLS, Live, demand
from paper import DATED, case_of


@pytest.mark.parametrize("version", [1, 2])
def test_the_present_follows_the_clock_in_its_time_zone_and_never_goes_back(tmp_path, monkeypatch, version):
    company = Live(tmp_path, version)
    for wall, present in (("2027-04-01 06:59", "2027-04-01 08:00"), ("2027-04-01 05:00", "2027-04-01 08:00")):
        monkeypatch.setattr(
            service, "utc_now", lambda wall=wall: datetime.fromisoformat(wall).replace(tzinfo=UTC)
        )
        company.set(follow_clock="yes", time_zone="Europe/Paris")
        assert company.manifest.standing.present == datetime.fromisoformat(present)
    assert (company.wanted, company.event.case.settings.follow_clock) == (300, False)


def test_an_actual_past_the_horizon_is_refused_with_the_setting_that_would_allow_it(tmp_path):
    refusal = Live(tmp_path, 2).send("actuals", "site,material,time,quantity\nplant,pill,2027-07-02,0")
    assert refusal.endswith("is outside the horizon (2027-01-01 to 2027-06-30); set rolling to yes")


def test_a_case_with_a_rolling_horizon_is_planned_from_its_present():
    settings = DATED | {"rolling": "yes", "intervals": 2, "now": "2027-08-20", "unmet_demand": "lose"}
    outcome = api.plan_enterprise(
        case_of(PILLS, settings=settings, demand=demand(MONTHS[:9])), effort=0.05, workers=1
    )
    assert [(row.interval, row.batches) for row in outcome.plan.production] == [(9, 1)]
    assert outcome.summary.now == datetime(2027, 8, 20)
