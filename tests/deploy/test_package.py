"""The wheel, as a user who has no clone gets it."""

import configparser
import csv
import json
import os
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from cascade_planning import api
from paper import ROOT

EXAMPLE = ROOT / "examples" / "pharma"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel's content, in a folder."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site-packages")
    return folder / "site-packages"


def run_installed(installed, *arguments, cwd):
    """As pip's script would, from the wheel's entry point."""
    entry_points = configparser.ConfigParser()
    entry_points.read(installed.glob("*.dist-info/entry_points.txt"))
    module, function = entry_points["console_scripts"]["cascade"].split(":")
    script = f"import {module} as m; assert m.__file__.startswith({str(installed)!r}); m.{function}()"
    environment = os.environ | {"PYTHONPATH": str(installed)}
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def test_the_wheel_has_every_file_of_the_packages_and_the_example(installed):
    for package in ROOT.glob("*/cascade_*"):
        files = [path for path in package.rglob("*.*") if "__pycache__" not in path.parts]
        assert [path for path in files if not (installed / path.relative_to(package.parent)).exists()] == []
    assert api.read_case(installed / "cascade_cli" / "examples" / "pharma") == api.read_case(EXAMPLE)


def test_one_command_plans_the_example_down_to_its_units_and_the_plan_passes_the_audit(installed, tmp_path):
    done = run_installed(installed, "plan", "--example", "--effort", "0.01", "--workers", "1", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for label in ("Profit", "Tax", "Duty", "Service level", "Orders", "Gap", "out/pharma"):
        assert label in done.stdout
    assert "enterprise:" in done.stderr
    out = tmp_path / "out" / "pharma"
    summary = json.loads((out / "summary.json").read_text())
    assert [warning for warning in summary["warnings"] if "failed" in warning] == []
    assert (summary["format_version"], summary["bound"]) == (2, None)
    assert summary["figures"]["executable_service_level"] > 0.99
    batches = csv.DictReader((out / "sites" / "cork" / "batches.csv").read_text().splitlines())
    assert {row["unit"] for row in batches} >= {"reactor-1", "filter", "dryer"}
    assert [
        name for name, part in api.audit_plan(api.read_case(EXAMPLE), out).items() if not part.passed
    ] == []


def test_each_dependency_is_a_range_that_holds_its_locked_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (line.split("==") for line in (ROOT / "constraints.txt").read_text().splitlines())
    locked = {canonicalize_name(name): version for name, version in lines}
    for requirement in map(Requirement, project["dependencies"] + project["optional-dependencies"]["dev"]):
        assert {limit.operator for limit in requirement.specifier} in ({">="}, {">=", "<"}), requirement
        assert locked[canonicalize_name(requirement.name)] in requirement.specifier, requirement
