"""A program written against a release keeps working."""

import pytest

import interface
from interface import fields_lost, lost, recorded


def as_sets(content, key):
    """The lists under this key may grow, so they are compared as dicts."""
    if not isinstance(content, dict):
        return content
    return {name: dict.fromkeys(v) if name == key else as_sets(v, key) for name, v in content.items()}


def demanded(released, today):
    """Parameters that a caller would have to add."""
    return [name for name, parameter in today.items() if parameter["required"] and name not in released]


def test_every_command_and_flag_is_still_there(release):
    released, today = recorded(release, "flags.json"), interface.flags()
    for command, flags in released.items():
        assert demanded(flags, today[command]) == [], command
        for flag in flags.values():
            if flag["required"]:
                # It may become optional.
                del flag["required"]
    assert lost(as_sets(released, "choices"), as_sets(today, "choices")) == []


def test_every_function_and_argument_of_the_api_is_still_there(release):
    released, today = recorded(release, "signatures.json"), interface.signatures()
    before, after = (as_sets(as_sets(content, "choices"), "members") for content in (released, today))
    assert lost(before, after) == []
    for name, signature in released.items():
        assert demanded(signature["parameters"], today[name]["parameters"]) == [], name


def test_every_name_field_and_constant_of_the_schemas_is_still_there(release):
    def members(content):
        if isinstance(content, dict):
            return {name: members(value) for name, value in content.items()}
        if isinstance(content, list) and all(isinstance(value, str) for value in content):
            return dict.fromkeys(content)
        return members(dict(enumerate(content))) if isinstance(content, list) else content

    assert lost(members(recorded(release, "schema_names.json")), members(interface.schema_names())) == []


@pytest.mark.parametrize(
    ("today", "places"),
    [
        ({"a": [{"b": 1, "new": 2}], "more": 3}, []),
        ({"a": [{}]}, ["/a/0/b"]),
        ({"a": [{"b": 2}]}, ["/a/0/b"]),
        ({"a": []}, ["/a"]),
    ],
)
def test_the_comparison_allows_additions_and_nothing_else(today, places):
    assert [loss.split()[0] for loss in lost({"a": [{"b": 1}]}, today)] == places


def test_a_field_is_missed_inside_a_list_whatever_the_values():
    released = {"rows": [{"site": "north", "due": 1}], "changes": [{"task": "press"}]}
    assert fields_lost(released, {"rows": [{"site": "south"}], "changes": []}) == ["/rows/due"]
