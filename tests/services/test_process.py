"""What only a process of its own can show."""

import signal
import subprocess
import sys

from systems import System, assert_in_order, order


def test_sigkill_at_work_loses_nothing_and_sigterm_is_clean(tmp_path):
    system = System(tmp_path)
    try:
        system.start()
        accepted = system.post("demand", order(30)).json()["facts_version"]
        system.stop(how=signal.SIGKILL)
        system.start()
        assert system.settled(accepted)["network"]["executable_profit"] == 4 * 80
        assert_in_order(system)
    finally:
        statuses = system.stop()
    assert (statuses, system.logs("up")[-1]["message"]) == ([0], "stopped")


def test_a_client_and_the_light_parts_of_the_api_load_no_solver():
    parts = "cases, faults, figures, processes, tables"
    program = f"""
import sys
from cascade_planning.api.internal import {parts}
from cascade_services.clients import files, over_http
print(sorted(sys.modules.keys() & {{"highspy", "numpy", "pyomo", "scipy"}}))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout == "[]\n"
