"""Solve scenarios in the background."""

import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

from cascade_planning.api.internal.faults import InputError
from cascade_planning.api.internal.search import Progress
from cascade_schemas.events import Scenario, Solved, new_id, utc_now
from cascade_services.config.logging import logger
from cascade_services.http.guard import Refused
from cascade_services.workbench.planning import LivePlans, plan_scenario
from cascade_services.workbench.store import WorkbenchStore


@dataclass
class Solve:
    """How one scenario's solve stands."""

    cancel: threading.Event = field(default_factory=threading.Event)
    began: float = field(default_factory=time.monotonic)
    doing: str = "waiting for another scenario"
    failure: str = ""
    over: bool = False


class Solver:
    """One at a time, so that the live plan keeps its share of the machine."""

    def __init__(self, store: WorkbenchStore) -> None:
        self._store = store
        self._executor = ThreadPoolExecutor(1, "web-task")
        self.solves: dict[str, Solve] = {}

    def start(self, scenario: Scenario, seconds: float) -> None:
        """Queue a solve, in place of any that the scenario has."""
        self.cancel(scenario.scenario)
        solve = self.solves[scenario.scenario] = Solve()
        self._executor.submit(self._run, scenario, solve, seconds)

    def cancel(self, name: str) -> None:
        """Stop the scenario's solve, if it has one, and forget it."""
        solve = self.solves.pop(name, None)
        if solve:
            solve.cancel.set()

    def _run(self, scenario: Scenario, solve: Solve, seconds: float) -> None:
        try:
            self._save(scenario, solve, self._solved(scenario, solve, seconds))
        except CancelledError:
            pass
        except (InputError, Refused) as error:
            solve.failure = str(error)[:2000]
        except Exception as error:
            logger.exception("a scenario could not be solved")
            solve.failure = f"the solve failed: {error!r}"
        finally:
            solve.over = True

    def _solved(self, scenario: Scenario, solve: Solve, seconds: float) -> Solved:
        progress = partial(self._watch, solve)
        progress(Progress("enterprise", "", "starting"))
        with self._store.view() as view:
            live, options = LivePlans.of(view.latest), view.search(seconds)
        repair_effort = self._store.options.quick_seconds
        plan = plan_scenario(
            scenario.case, self._store.facts(), live, options, repair_effort, progress
        ).shown()
        return Solved(**{name: getattr(plan, name) for name in Solved.model_fields})

    def _watch(self, solve: Solve, standing: Progress) -> None:
        if solve.cancel.is_set() or self._store.host.stopping.is_set():
            raise CancelledError
        if standing.site:
            solve.doing = f"{standing.level} of {standing.site}"
        else:
            solve.doing = f"{standing.level}: {standing.doing or 'starting'}"

    def _save(self, scenario: Scenario, solve: Solve, solved: Solved) -> None:
        """Unless the scenario has been edited meanwhile."""
        with self._store.editing:
            if solve.cancel.is_set():
                return
            stored = self._store.scenario(scenario.scenario)
            if stored.case == scenario.case:
                fresh = {"id": new_id(), "time": utc_now(), "revision": stored.revision + 1, "solved": solved}
                self._store.save(stored.scenario, stored.model_copy(update=fresh))
