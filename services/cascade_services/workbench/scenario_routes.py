"""Routes that make, edit and solve scenarios."""

import time
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from cascade_planning.api.internal.faults import suggestion
from cascade_planning.api.internal.tables import HOLDS, ROWS, case_workbook, choices, meaning, measure
from cascade_schemas.base import Frozen, Row
from cascade_schemas.case import Case
from cascade_schemas.compatibility import fields_of_format
from cascade_schemas.events import Scenario, Submission, new_id, utc_now
from cascade_schemas.settings import Settings
from cascade_schemas.topics import CASE_TABLES
from cascade_services.http.guard import Refused
from cascade_services.web import feeds
from cascade_services.workbench.cases import applied, difference, rows_in
from cascade_services.workbench.plan_routes import download
from cascade_services.workbench.solving import Solve, Solver
from cascade_services.workbench.store import LIVE, WorkbenchStore

Label = Annotated[str, Field(min_length=1, max_length=200, pattern=r"\S")]
MOST_CHANGES = 200
MOST_CHOICES = 1000
IN_BRIEF = {"status", "gap", "figures", "conflict", "warnings", "currency"}


class NewScenario(Frozen):
    """What to call a scenario, and what to copy it from."""

    name: Label
    copy_of: str = LIVE
    """`live`, or another scenario's id."""


class Scenarios:
    """The what-if cases."""

    def __init__(self, store: WorkbenchStore) -> None:
        self._store, self._solver = store, Solver(store)

    def routes(self) -> APIRouter:
        """Its routes."""
        router = APIRouter(prefix="/api/scenarios", tags=["scenarios"])
        router.get("")(self.listed)
        router.post("", status_code=201)(self.create)
        router.post("/import", status_code=201)(self.imported)
        router.get("/{scenario}")(self.described)
        router.delete("/{scenario}", status_code=204)(self.delete)
        router.get("/{scenario}/case.xlsx")(self.exported)
        router.get("/{scenario}/tables/{table}")(self.table)
        router.post("/{scenario}/edits")(self.edit)
        router.post("/{scenario}/solve", status_code=202)(self.solve)
        router.post("/{scenario}/cancel")(self.cancel)
        return router

    def listed(self) -> list[dict[str, Any]]:
        """Every scenario, the newest first."""
        with self._store.view() as view:
            found = [scenario for scenario in view.latest.all(Scenario).values() if not scenario.deleted]
        return [self._brief(scenario) for scenario in sorted(found, key=lambda s: s.time, reverse=True)]

    def create(self, new: NewScenario) -> dict[str, Any]:
        """Copy the live case, or another scenario."""
        other = None if new.copy_of == LIVE else self._store.scenario(new.copy_of)
        base = other.base if other else self._live()
        return self._new(new.name, base, other.case if other else base)

    async def imported(
        self, request: Request, name: Annotated[str, Query(min_length=1, max_length=200)]
    ) -> dict[str, Any]:
        """A scenario from a whole case, whose workbook is the body."""
        limit = self._store.options.max_submission_bytes
        submission = await feeds.submission_from(request, "master", limit, "", {"replace": True})
        return await run_in_threadpool(self._from_whole_case, name, submission)

    def described(self, scenario: str) -> dict[str, Any]:
        """Its state, and how it differs from the facts that it was copied from."""
        found = self._store.scenario(scenario)
        changes = self._store.remembered((found.id, "changes"), lambda: _changed_rows(found))
        known = fields_of_format(Case, found.case.settings.format_version)
        tables = [table for table in CASE_TABLES if table in known]
        more = {"changes": changes[:MOST_CHANGES], "changed_rows": len(changes), "tables": tables}
        return self._brief(found) | more | {"objective": found.case.settings.objective}

    def delete(self, scenario: str) -> None:
        """Remove it for good."""
        empty = _empty_like(self._store.scenario(scenario).case)
        self._change(scenario, base=empty, case=empty, deleted=True)

    def exported(self, scenario: str) -> Response:
        """Its case as a workbook. `live` gives the live case."""
        case = self._live() if scenario == LIVE else self._store.scenario(scenario).case
        return download(case_workbook(case), "case.xlsx")

    def table(
        self, scenario: str, table: str, search: str = "", limit: Annotated[int, Query(ge=0, le=1000)] = 200
    ) -> dict[str, Any]:
        """One table's columns, and the rows that hold every word of `search`."""
        if table not in CASE_TABLES:
            raise Refused(404, f"there is no table {table!r}{suggestion(table, CASE_TABLES)}")
        case, words = self._store.scenario(scenario).case, search.lower().split()
        rows = [row for row in rows_in(case, table) if _holds_all(row, words)]
        return {
            "columns": _columns(case, table),
            "rows": [row.model_dump(mode="json") for row in rows[:limit]],
            "matching": len(rows),
        }

    def edit(self, scenario: str, submission: Submission) -> dict[str, Any]:
        """Change its rows, by the rules of the master feed. It must then be solved again."""
        with self._store.editing:
            case, warnings = applied(self._store.scenario(scenario).case, "master", submission)
            self._change(scenario, case=case)
        return self.described(scenario) | {"warnings": [str(warning) for warning in warnings[:20]]}

    def solve(self, scenario: str, seconds: Annotated[float, Query(ge=5, le=7200)] = 600) -> dict[str, Any]:
        """Start planning it at every level. It ends sooner than `seconds` once it stops improving."""
        self._solver.start(self._store.scenario(scenario), seconds)
        return self.described(scenario)

    def cancel(self, scenario: str) -> dict[str, Any]:
        """Stop its solve."""
        self._solver.cancel(scenario)
        return self.described(scenario)

    def _live(self) -> Case:
        facts = self._store.facts()
        if not facts.version:
            raise Refused(409, "there are no facts yet")
        return facts.case()

    def _from_whole_case(self, name: str, submission: Submission) -> dict[str, Any]:
        """A case that states no format gets the live case's, as it would if it were sent."""
        live = self._live()
        return self._new(name, live, applied(_empty_like(live), "master", submission)[0])

    def _new(self, name: str, base: Case, case: Case) -> dict[str, Any]:
        scenario = Scenario(scenario=new_id()[:12], revision=1, name=name, base=base, case=case)
        self._store.save(scenario.scenario, scenario)
        return self._brief(scenario)

    def _change(self, scenario: str, **fields: Any) -> None:
        with self._store.editing:
            self._solver.cancel(scenario)
            old = self._store.scenario(scenario)
            fields |= {"id": new_id(), "time": utc_now(), "revision": old.revision + 1, "solved": None}
            self._store.save(scenario, old.model_copy(update=fields))

    def _brief(self, scenario: Scenario) -> dict[str, Any]:
        solve, solved = self._solver.solves.get(scenario.scenario), scenario.solved
        running = solve is not None and not solve.over
        if solve and not running and not solved:
            # The solve may have ended since the scenario was read.
            solved = self._store.scenario(scenario.scenario).solved
        return {
            "id": scenario.scenario,
            "name": scenario.name,
            "saved": scenario.time.isoformat(),
            "state": "solving" if running else _state_at_rest(solve, solved is not None),
            "doing": (solve.failure or solve.doing) if solve else "",
            "seconds": time.monotonic() - solve.began if solve and running else None,
            "summary": solved.summary.model_dump(include=IN_BRIEF) if solved else None,
        }


def _empty_like(case: Case) -> Case:
    """In the same format, so that a format 1 log stays readable by the first release."""
    return Case(settings=Settings(format_version=case.settings.format_version))


def _state_at_rest(solve: Solve | None, is_solved: bool) -> str:
    if solve and solve.failure:
        return "failed"
    return "solved" if is_solved else "draft"


def _changed_rows(scenario: Scenario) -> list[dict[str, Any]]:
    changes = []
    for table, rows in difference(scenario.base, scenario.case).items():
        changes += [{"table": table, "row": row} for row in rows]
    return changes


def _holds_all(row: Row, words: list[str]) -> bool:
    text = " ".join(map(str, vars(row).values())).lower()
    return all(word in text for word in words)


def _columns(case: Case, table: str) -> list[dict[str, Any]]:
    """What an editor needs to know of each column."""
    kind, names = ROWS[table], _names_in(case)
    columns = []
    for name in fields_of_format(kind, case.settings.format_version):
        known = names.get(HOLDS.get(name, name), set()) - {""}
        column = {
            "name": name,
            "meaning": meaning(kind, name).replace("`", ""),
            "unit": measure(table, kind, name),
            "key": name in kind.KEY,
            "needed": kind.model_fields[name].is_required(),
            "choices": choices(kind, name) or sorted(known)[:MOST_CHOICES],
        }
        columns.append(column)
    return columns


def _names_in(case: Case) -> dict[str, set[str]]:
    lines = {row.line for row in case.line_tasks}
    return {
        "site": {row.site for row in case.sites},
        "country": {row.country for row in case.sites},
        "material": {row.material for row in case.materials},
        "line": lines,
        "task": {row.task for row in case.line_tasks},
        "equipment": lines | {row.unit for row in case.unit_tasks},
        "mode": {row.mode for row in case.modes},
    }
