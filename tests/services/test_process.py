"""`cascade up` as a real process, on the embedded log."""

import signal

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
