"""What a command has imported, and when, decides how soon it answers."""

import json
import subprocess
import sys

import pytest

from paper import COMPANY, write_case

SOLVERS = {"numpy", "scipy", "highspy", "pyomo"}
WATCHED = """
import json, sys
from cascade_planning.search import workers

def report(*_):
    print(json.dumps(sorted({name.partition(".")[0] for name in sys.modules})))
    raise SystemExit

from cascade_cli.__main__ import main
workers.Worker = report
try:
    main()
except SystemExit as stop:
    if stop.code == 0:
        report()
"""


def imported_by(*arguments):
    """The packages that are loaded as the first solver process starts, or else as the command succeeds."""
    command = [sys.executable, "-c", WATCHED, *map(str, arguments)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return set(json.loads(printed.splitlines()[-1]))


@pytest.mark.parametrize("command", ["plan", "enterprise", "campaigns", "schedule"])
def test_a_solver_process_starts_before_anything_heavy_is_imported(command):
    assert imported_by(command, "case") & {*SOLVERS, "pydantic", "typer"} == set()


def test_help_and_check_load_no_solver(tmp_path):
    for arguments in (["plan", "--help"], ["check", write_case(tmp_path, COMPANY)]):
        assert imported_by(*arguments) & {*SOLVERS, "typer"} == {"typer"}
