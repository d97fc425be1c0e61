"""Every rule of every model states its mathematics, and every constraint has a twin in the audit."""

import importlib
import re

import pytest

LEVELS = ["enterprise", "campaigns", "schedule"]


def rules_of(module):
    return importlib.import_module(f"cascade_planning.{module}").RULES


@pytest.mark.parametrize("level", LEVELS)
def test_every_constraint_has_an_audit_twin_of_the_same_name(level):
    constraints = {rule.name for rule in rules_of(f"{level}.model") if rule.kind == "constraint"}
    assert constraints
    assert constraints - {check.__name__ for check in rules_of(f"audit.{level}.rules")} == set()


@pytest.mark.parametrize("level", LEVELS)
def test_every_rule_states_its_mathematics(level):
    rules = rules_of(f"{level}.model")
    assert [
        rule.name for rule in rules if not (rule.words and re.search(r"[\[=]|^[-+] ", rule.mathematics))
    ] == []


@pytest.mark.parametrize("level", LEVELS)
def test_no_declared_rule_is_left_out_of_the_model(level, request):
    folder = request.config.rootpath / "planning" / "cascade_planning" / level
    lines = [line for path in folder.rglob("*.py") for line in path.read_text(encoding="utf-8").splitlines()]
    declared = [
        line for line in lines if line.startswith(("@constraint", "@valid_inequality", "@objective_term"))
    ]
    assert len(declared) == len(set(rules_of(f"{level}.model")))
