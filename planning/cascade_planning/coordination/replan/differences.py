"""Where the facts of a replan differ from those of the last plan."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from cascade_planning.domain.demand import demand_lines
from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.topics import CASE_TABLES

MONEY_TABLES = {"prices", "duties", "tax_rates", "fx_rates"}
PASSING_TABLES = {"firm_batches", "outsourcing", "entities", "running_batches"}
"""They change with the present, by what has been done."""
TOLERANCE = 1e-6


class Differences:
    """The order of rows is no difference, and nor is the present among the settings."""

    def __init__(self, before: Case, case: Case) -> None:
        self._before, self._case = before, case
        self._rows: dict[str, set[Any]] = {}
        passing = PASSING_TABLES if before.settings.now != case.settings.now else set()
        for table in {*CASE_TABLES, "line_limits"} - {"settings", "income_to_date", *passing}:
            old, new = getattr(before, table), getattr(case, table)
            if old != new and (rows := {*old} ^ {*new}):
                self._rows[table] = rows
        self.tables = set(self._rows)
        if before.settings.model_copy(update={"now": case.settings.now}) != case.settings:
            self.tables.add("settings")
        elif before.settings != case.settings:
            self.tables.add("stock")

    def places(self, table: str) -> list[tuple[str, str]]:
        """The sites and materials of a table's changed rows."""
        return sorted({(row.site, row.material) for row in self._rows.get(table, ())})

    def has_later_demand(self) -> bool:
        """Whether there is more format 2 demand beyond the horizon."""
        if "demand" not in self.tables:
            return False
        horizon, rise = TimeGrid(self._case.settings).edges[-1], defaultdict[object, float](float)
        for sign, case in ((-1, self._before), (1, self._case)):
            for line in demand_lines(case):
                rise[line[:3]] += sign * line.quantity if line.due > horizon else 0.0
        return any(each > TOLERANCE for each in rise.values())

    def materials_repriced(self) -> set[str]:
        """Those with another price, duty or exchange rate."""
        rows = {*self._rows.get("prices", ()), *self._rows.get("duties", ())}
        rows |= {row for row in self._case.prices if row.currency} if "fx_rates" in self.tables else set()
        return {row.material for row in rows}

    def materials_helped(self) -> set[str]:
        """Those that the changes might have freed goods or hours for."""
        case, lookup = self._case, Lookup(self._case)
        recipes = [
            (lookup.inputs[task], lookup.outputs[task]) for task in {row.task for row in case.line_tasks}
        ]
        fallen = {material for (_, material), rise in self._rises("demand").items() if rise < -TOLERANCE}
        made = {material for _, outputs in recipes for material in outputs}
        found = fallen | (_reached(fallen, [(outputs, inputs) for inputs, outputs in recipes]) & made)
        found |= {material for (_, material), rise in self._rises("stock").items() if rise > TOLERANCE}
        rows = self._rows.get("downtime", set()) - set(case.downtime)
        for table in self.tables - {"settings", "demand", "stock", "downtime", "lines", *MONEY_TABLES}:
            rows |= self._rows[table]
        return _reached(found.union(*(_materials_of(lookup, row) for row in rows)), recipes)

    def _rises(self, table: str) -> dict[tuple[str, str], float]:
        """In quantity, by site and material."""
        rises, current = defaultdict[tuple[str, str], float](float), set(getattr(self._case, table))
        for row in self._rows.get(table, ()):
            rises[row.site, row.material] += row.quantity if row in current else -row.quantity
        return rises


def _materials_of(lookup: Lookup, row: Any) -> Iterable[str]:
    if hasattr(row, "material"):
        return [row.material]
    line, site = getattr(row, "line", getattr(row, "equipment", None)), getattr(row, "site", None)
    ways = (way for way in lookup.case.line_tasks if way.site == site and line in (None, way.line))
    return [material for way in ways for material in lookup.outputs[way.task]]


def _reached(start: set[str], steps: list[tuple[dict[str, float], dict[str, float]]]) -> set[str]:
    found = set(start)
    while more := {m for one, other in steps if found & one.keys() for m in other} - found:
        found |= more
    return found
