"""Solve scenarios in the background, the way that the services would if they were live."""

import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field

from cascade_planning.coordination.pipeline import down_to_the_sites
from cascade_planning.domain.faults import InputError
from cascade_planning.enterprise.replanning import reoptimise
from cascade_planning.solving.outcome import Progress
from cascade_schemas.events import CampaignsPlanned, EnterprisePlanned, Scenario, Solved, new_id, utc_now
from cascade_services.enterprise.present import case_to_plan, comparable
from cascade_services.service import log
from cascade_services.web.guard import Refused
from cascade_services.workbench.desk import Desk


@dataclass
class Solve:
    cancel: threading.Event = field(default_factory=threading.Event)
    began: float = field(default_factory=time.monotonic)
    doing: str = "waiting for another scenario"
    failure: str = ""
    over: bool = False


class Solver:
    """One at a time, so that the live plan keeps its share of the machine."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._executor = desk, ThreadPoolExecutor(1, "web-task")
        self.solves: dict[str, Solve] = {}

    def start(self, scenario: Scenario, seconds: float) -> None:
        self.cancel(scenario.scenario)
        self.solves[scenario.scenario] = solve = Solve()
        self._executor.submit(self._run, scenario, solve, seconds)

    def cancel(self, name: str) -> None:
        if solve := self.solves.pop(name, None):
            solve.cancel.set()

    def _run(self, scenario: Scenario, solve: Solve, seconds: float) -> None:
        desk = self._desk

        def progress(standing: Progress) -> None:
            if solve.cancel.is_set() or desk.host.stopping.is_set():
                raise CancelledError
            solve.doing = (
                f"{standing.level} of {standing.site}"
                if standing.site
                else f"{standing.level}: {standing.doing or 'starting'}"
            )

        try:
            progress(Progress("enterprise", "", "starting"))
            with desk.view() as view:
                last = comparable(scenario.case, view.latest.get(EnterprisePlanned))
                campaigns = {site: event.plan for site, event in view.latest.all(CampaignsPlanned).items()}
            options, (case, _) = (
                desk.host.service.search(seconds),
                case_to_plan(scenario.case, desk.facts().actuals(), last, campaigns),
            )
            shown = down_to_the_sites(
                *reoptimise(case, options.within(0.6), progress), options, progress
            ).shown()
            solved = Solved(**{name: getattr(shown, name) for name in Solved.model_fields})
            with desk.editing:
                if not solve.cancel.is_set():
                    now = desk.scenario(scenario.scenario)
                    fresh = {
                        "id": new_id(),
                        "time": utc_now(),
                        "revision": now.revision + 1,
                        "solved": solved,
                    }
                    if now.case == scenario.case:
                        desk.save(now.scenario, now.model_copy(update=fresh))
        except CancelledError:
            pass
        except (InputError, Refused) as error:
            solve.failure = str(error)[:2000]
        except Exception as error:
            log.exception("a scenario could not be solved")
            solve.failure = f"the solve failed: {error!r}"
        finally:
            solve.over = True
