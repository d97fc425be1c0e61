"""Routes that make, edit and solve scenarios."""

import time
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from cascade_planning.api.internal.faults import suggestion
from cascade_planning.api.internal.tables import HOLDS, ROWS, case_workbook, choices, meaning, measure
from cascade_schemas.base import Frozen
from cascade_schemas.case import Case
from cascade_schemas.events import Scenario, Submission, new_id, utc_now
from cascade_schemas.topics import CASE_TABLES
from cascade_services.http.guard import Refused
from cascade_services.web import feeds
from cascade_services.workbench.cases import applied, difference, rows_in
from cascade_services.workbench.plan_routes import download
from cascade_services.workbench.solving import Solver
from cascade_services.workbench.store import LIVE, WorkbenchStore

Label = Annotated[str, Field(min_length=1, max_length=200, pattern=r"\S")]
MOST_CHANGES = 200


class NewScenario(Frozen):
    name: Label
    copy_of: str = LIVE
    """`live`, or another scenario's id."""


class Scenarios:
    def __init__(self, store: WorkbenchStore) -> None:
        self._store, self._solver = store, Solver(store)

    def routes(self) -> APIRouter:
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
        return await run_in_threadpool(
            lambda: self._new(name, self._live(), applied(Case(), "master", submission)[0])
        )

    def described(self, scenario: str) -> dict[str, Any]:
        """Its state, and how it differs from the facts that it was copied from."""
        found = self._store.scenario(scenario)
        changes = self._store.remembered(
            (found.id, "changes"),
            lambda: [
                {"table": t, "row": r} for t, rows in difference(found.base, found.case).items() for r in rows
            ],
        )
        more = {"changes": changes[:MOST_CHANGES], "changed_rows": len(changes), "tables": CASE_TABLES}
        return self._brief(found) | more | {"objective": found.case.settings.objective}

    def delete(self, scenario: str) -> None:
        """Remove it for good."""
        self._change(scenario, base=Case(), case=Case(), deleted=True)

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
        case, kind, words = self._store.scenario(scenario).case, ROWS[table], search.lower().split()
        rows = [
            r
            for r in rows_in(case, table)
            if all(w in " ".join(map(str, vars(r).values())).lower() for w in words)
        ]
        names = {
            **{
                c: {getattr(r, c) for r in rows}
                for c, rows in (("site", case.sites), ("material", case.materials), ("country", case.sites))
            },
            **{c: {getattr(r, c) for r in case.line_tasks} for c in ("line", "task")},
            "equipment": {r.line for r in case.line_tasks} | {r.unit for r in case.unit_tasks},
            "mode": {r.mode for r in case.modes},
        }
        columns = [
            {
                "name": c,
                "meaning": meaning(kind, c).replace("`", ""),
                "unit": measure(table, kind, c),
                "key": c in kind.KEY,
            }
            | {
                "needed": spec.is_required(),
                "choices": choices(kind, c) or sorted(names.get(HOLDS.get(c, c), set()) - {""})[:1000],
            }
            for c, spec in kind.model_fields.items()
        ]
        return {
            "columns": columns,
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
        if not (facts := self._store.facts()).version:
            raise Refused(409, "there are no facts yet")
        return facts.case()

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
        solve, summary = (
            self._solver.solves.get(scenario.scenario),
            scenario.solved and scenario.solved.summary,
        )
        running = solve is not None and not solve.over
        # The solve may have ended since the scenario was read.
        if (
            solve
            and not running
            and not summary
            and (solved := self._store.scenario(scenario.scenario).solved)
        ):
            summary = solved.summary
        return {
            "id": scenario.scenario,
            "name": scenario.name,
            "saved": scenario.time.isoformat(),
            "state": "solving"
            if running
            else "failed"
            if solve and solve.failure
            else "solved"
            if summary
            else "draft",
            "doing": (solve.failure or solve.doing) if solve else "",
            "seconds": time.monotonic() - solve.began if solve and running else None,
            "summary": summary.model_dump(
                include={"status", "gap", "figures", "conflict", "warnings", "currency"}
            )
            if summary
            else None,
        }
