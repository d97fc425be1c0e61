import pytest

from cascade_planning.api import disaggregate, plan_enterprise
from cascade_planning.audit import audit_targets
from cascade_planning.coordination.targets.attainment import on_time
from paper import COMPANY, broken, case_of, cells, clean, spoiled


@pytest.fixture(scope="module")
def planned():
    case = case_of(
        COMPANY,
        settings={"intervals": 2},
        lanes="origin,destination,material,lead_days; mine,plant,ore,3; plant,shop,pill,0",
        stock="site,material,quantity,expires; plant,pill,4,2027-01-10",
        demand="site,material,date,quantity,penalty; shop,pill,2027-01-15,20,5",
    )
    plan = clean(plan_enterprise(case, method="milp")).plan
    return case, plan, disaggregate(case, plan)


def test_a_site_gets_dated_targets_deliveries_and_commitments(planned):
    targets = planned[2]["plant"]
    assert list(planned[2]) == ["plant"]
    assert [(r.batches, str(r.due)) for r in targets.production_targets] == [(2, "2027-01-20")]
    assert [(r.origin, r.quantity, str(r.arrives)) for r in targets.inbound] == [
        ("mine", 20, "2027-01-14 00:00:00")
    ]
    assert cells(targets.outbound, "destination", "interval", "quantity", "late_penalty") == [
        ("shop", 2, 20, 10 + 5)
    ]
    assert cells(targets.expiries, "material", "interval", "quantity") == [("pill", 1, 4)]
    assert audit_targets(*planned).passed


@pytest.mark.parametrize(
    ("rule", "table", "changes"),
    [
        ("production_adds_up", "production_targets", {"batches": 1}),
        ("inbound_adds_up", "inbound", {"quantity": 20.01}),
        ("inbound_is_tested", "inbound", {"qc_days": 2}),
        ("outbound_adds_up", "outbound", {}),
        ("expiries_add_up", "expiries", {"interval": 2}),
        ("rows_reach_their_site", "inbound", {"site": "shop"}),
    ],
)
def test_the_audit_catches_targets_that_are_not_the_plan(planned, rule, table, changes):
    case, plan, targets = planned
    assert rule in broken(audit_targets(case, plan, {"plant": spoiled(targets["plant"], table, **changes)}))


def test_a_sites_attainment_is_the_lower_of_its_two_shares():
    figures = {"target_batches": 10, "late_batches": 1, "target_deliveries": 200, "late_deliveries": 50}
    assert (on_time(figures), on_time(figures | {"late_batches": 4}), on_time({})) == (0.75, 0.6, 1)
