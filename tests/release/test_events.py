"""Events pass both ways between a release and today's code."""

import json
from typing import Literal

import pytest
from pydantic import Field, ValidationError

from cascade_schemas.base import Frozen
from cascade_schemas.case import Case
from cascade_schemas.compatibility import added_fields
from cascade_schemas.events import EVENTS, Submission, TargetsIssued
from cascade_schemas.rows import Material, SiteRow
from interface import lost, recorded, refused_by


class Pallet(SiteRow):
    KEY = ("site", "pallet")
    pallet: str


class LaterMaterial(Material):
    grade: Literal["a", "b"] = "a"
    labels: dict[str, str] = Field(default_factory=dict)


class LaterCase(Case):
    materials: tuple[LaterMaterial, ...] = ()
    pallets: tuple[Pallet, ...] = ()


class LaterTargets(TargetsIssued):
    case: LaterCase


def events_of(release):
    kinds = recorded(release, "schema_names.json")["events"]["EVENTS"]
    return {kind: recorded(release, f"events/{kind}.json") for kind in kinds}


def with_unknown_fields(model, content):
    """The model's JSON, with a field and a table added to every model in it."""
    if isinstance(model, Frozen):
        known = {name: with_unknown_fields(getattr(model, name), value) for name, value in content.items()}
        return known | {"colour": "red", "pallets": [{"pallet": "P1"}]}
    if isinstance(model, dict):
        return {key: with_unknown_fields(model[key], value) for key, value in content.items()}
    if isinstance(model, tuple):
        return [with_unknown_fields(*pair) for pair in zip(model, content, strict=True)]
    return content


def test_a_released_event_is_read_whole_and_the_release_reads_it_back(release):
    written = []
    for kind, content in events_of(release).items():
        written.append(EVENTS[kind].model_validate_json(json.dumps(content)).model_dump_json())
        assert lost(content, json.loads(written[-1])) == [], kind
    assert len(written) >= 14
    assert refused_by(release, written) == []


def test_unknown_fields_are_ignored_at_every_depth(release):
    for kind, content in events_of(release).items():
        event = EVENTS[kind].model_validate(content)
        later = with_unknown_fields(event, content)
        assert EVENTS[kind].model_validate(later) == event
        assert EVENTS[kind].model_validate_json(json.dumps(later)) == event
    assert "colour" in later["case"]["materials"][0]


def test_a_users_input_still_refuses_a_misspelt_field():
    with pytest.raises(ValidationError, match="prise"):
        Case.model_validate({"materials": [{"material": "ore", "prise": 1}]})
    with pytest.raises(ValidationError, match="matrials"):
        TargetsIssued(site="plant", version=1, facts_version=1, targets={}, case={"matrials": []})
    with pytest.raises(ValidationError, match="replase"):
        Submission.model_validate({"tables": {}, "replase": True})


def test_a_new_table_and_new_columns_reach_a_released_site_only_once_they_are_used(release):
    content = recorded(release, "events/targets.json")
    unused = LaterTargets.model_validate(content)
    assert (added_fields(LaterCase)[-1], unused.case.materials[0].grade) == ("pallets", "a")
    assert json.loads(unused.model_dump_json()) == content

    content["case"]["pallets"] = [{"site": "south", "pallet": "P1"}]
    content["case"]["materials"][0]["grade"] = "b"
    used = LaterTargets.model_validate(content)
    assert LaterTargets.model_validate_json(used.model_dump_json()) == used
    assert TargetsIssued.model_validate_json(used.model_dump_json()).targets == used.targets

    refusals = refused_by(release, [unused.model_dump_json(), used.model_dump_json()])
    assert refusals == ["event 1: case.materials.0.grade", "event 1: case.pallets"]


def test_a_new_table_goes_to_its_site_with_no_list_to_edit():
    assert LaterCase.site_tables() == (*Case.site_tables(), "pallets")
    assert "demand" not in Case.site_tables()
    assert set(Case.capacity_tables()) <= set(Case.site_tables())


def test_what_a_row_class_declares_names_its_own_columns():
    for table, row in Case.tables().items():
        declared = {*row.KEY, *row.AMOUNTS, *row.RATES, *(share.column for share in row.SHARES), row.DATE}
        assert row.KEY, table
        assert declared - {None} <= set(row.model_fields), table
