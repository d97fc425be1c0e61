"""Solve scenarios in the background, the way that the services would if they were live."""

import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field

from cascade_planning.api.internal.coordination import down_to_the_sites, reoptimise
from cascade_planning.api.internal.faults import InputError
from cascade_planning.api.internal.search import Progress
from cascade_schemas.events import CampaignsPlanned, EnterprisePlanned, Scenario, Solved, new_id, utc_now
from cascade_services.config.logging import logger
from cascade_services.enterprise.present import case_to_plan, comparable
from cascade_services.http.guard import Refused
from cascade_services.workbench.store import WorkbenchStore


@dataclass
class Solve:
    cancel: threading.Event = field(default_factory=threading.Event)
    began: float = field(default_factory=time.monotonic)
    doing: str = "waiting for another scenario"
    failure: str = ""
    over: bool = False


class Solver:
    """One at a time, so that the live plan keeps its share of the machine."""

    def __init__(self, store: WorkbenchStore) -> None:
        self._store, self._executor = store, ThreadPoolExecutor(1, "web-task")
        self.solves: dict[str, Solve] = {}

    def start(self, scenario: Scenario, seconds: float) -> None:
        self.cancel(scenario.scenario)
        self.solves[scenario.scenario] = solve = Solve()
        self._executor.submit(self._run, scenario, solve, seconds)

    def cancel(self, name: str) -> None:
        if solve := self.solves.pop(name, None):
            solve.cancel.set()

    def _run(self, scenario: Scenario, solve: Solve, seconds: float) -> None:
        store = self._store

        def progress(standing: Progress) -> None:
            if solve.cancel.is_set() or store.host.stopping.is_set():
                raise CancelledError
            solve.doing = (
                f"{standing.level} of {standing.site}"
                if standing.site
                else f"{standing.level}: {standing.doing or 'starting'}"
            )

        try:
            progress(Progress("enterprise", "", "starting"))
            with store.view() as view:
                last = comparable(scenario.case, view.latest.get(EnterprisePlanned))
                campaigns = {site: event.plan for site, event in view.latest.all(CampaignsPlanned).items()}
            options, (case, _) = (
                store.host.service.search(seconds),
                case_to_plan(scenario.case, store.facts().actuals(), last, campaigns),
            )
            shown = down_to_the_sites(
                *reoptimise(case, options.within(0.6), progress), options, progress
            ).shown()
            solved = Solved(**{name: getattr(shown, name) for name in Solved.model_fields})
            with store.editing:
                if not solve.cancel.is_set():
                    now = store.scenario(scenario.scenario)
                    fresh = {
                        "id": new_id(),
                        "time": utc_now(),
                        "revision": now.revision + 1,
                        "solved": solved,
                    }
                    if now.case == scenario.case:
                        store.save(now.scenario, now.model_copy(update=fresh))
        except CancelledError:
            pass
        except (InputError, Refused) as error:
            solve.failure = str(error)[:2000]
        except Exception as error:
            logger.exception("a scenario could not be solved")
            solve.failure = f"the solve failed: {error!r}"
        finally:
            solve.over = True
