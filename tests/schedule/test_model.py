"""The model's names, and its export."""

import highspy
import pytest
from pytest import approx

from cascade_planning.audit.schedule import rules as audit
from cascade_planning.milp.export import model_file
from cascade_planning.schedule.model import RULES, export_model
from paper import BAKERY, case_of


def test_every_constraint_has_an_audit_twin():
    constraints = {rule.name for rule in RULES if rule.kind == "constraint"}
    assert "changeover" in constraints
    assert constraints <= {check.__name__ for check in audit.RULES}


@pytest.mark.parametrize(("slots", "cakes"), [(2, 10), (None, 20)])
def test_an_exported_model_has_names_and_the_optimum_of_its_slot_count(tmp_path, slots, cakes):
    content = model_file(export_model(case_of(BAKERY), "plant", slots), "lp")
    assert b"starts(oven,bake,1)" in content
    assert b"no_negative_stock(balance,mix,1)" in content
    path = tmp_path / "bakery.lp"
    path.write_bytes(content)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == approx(cakes)


def test_a_case_with_no_schedule_can_still_be_exported():
    case = case_of(BAKERY, settings={"schedule_objective": "makespan"}, demand="material,quantity; cake,999")
    assert "demand_is_covered" in {row.rule.name for row in export_model(case, "plant", None).row_names}
