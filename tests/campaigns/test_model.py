"""The campaign model's names, its twins in the audit, and its export."""

from collections import Counter

import pytest

from cascade_planning.audit.campaigns import rules as audit
from cascade_planning.campaigns.model import RULES, export_model
from cascade_planning.milp.export import model_file
from cascade_planning.milp.mip import solve_mip
from cascade_planning.milp.work import Tally
from paper import FACTORY, case_of


def test_every_constraint_has_an_audit_twin():
    constraints = {rule.name for rule in RULES if rule.kind == "constraint"}
    assert "campaign_sequence" in constraints
    assert constraints <= {check.__name__ for check in audit.RULES}


def test_every_rule_has_a_name_of_its_own_and_states_its_mathematics():
    assert max(Counter(rule.name for rule in RULES).values()) == 1
    for rule in RULES:
        assert rule.words.endswith(".") and not rule.mathematics.endswith("."), rule.name


def test_the_exported_model_is_named_and_has_the_plans_optimum():
    case = case_of(
        FACTORY,
        materials="material,price; red,2; blue,1",
        changeovers="equipment,from_task,to_task,hours,cost; L,make-red,make-blue,30,1;"
        "L,make-blue,make-red,10,3",
        demand="material,date,quantity; red,2027-01-01,40; blue,2027-01-01,1000",
    )
    model = export_model(case, "plant", None)
    text = model_file(model, "lp").decode()
    assert "downtime(hours,L,1):" in text
    assert "changeovers(L,1,make_blue,make_red)" in text
    assert solve_mip(model.matrix, Tally()).value == pytest.approx(50 + 80 - 3)
