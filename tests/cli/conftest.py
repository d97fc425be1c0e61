import pytest
from typer.testing import CliRunner

from cascade_cli.__main__ import PLANNING_COMMANDS
from cascade_cli.main import app


@pytest.fixture
def cascade(tmp_path, monkeypatch):
    """The command, with a small search. It runs in this process, whose solver processes are warm."""
    monkeypatch.chdir(tmp_path)

    def run(command, *arguments):
        quick = ("--effort", 0.05, "--workers", 1) if command in PLANNING_COMMANDS else ()
        return CliRunner().invoke(app, [command, *map(str, (*quick, *arguments))], catch_exceptions=False)

    return run
