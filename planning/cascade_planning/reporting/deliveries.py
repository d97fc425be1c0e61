"""The view of each demand and its shortfalls."""

from collections import defaultdict

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.reporting.json_data import Json
from cascade_planning.reporting.measures import TOLERANCE
from cascade_schemas.enterprise import Shortfall

Place = tuple[str, str]
"""A site and a material."""


def deliveries(view: PlanView) -> Json:
    """Each demand by interval, and what is short of it. The costliest comes first."""
    due = _demand(view) if view.has_enterprise_plan else {}
    shortfalls = grouped(view.enterprise.shortfalls, lambda row: (row.site, row.material))
    costliest_first = sorted(due, key=lambda place: (-shortfall_cost(view, place, shortfalls[place]), place))
    demands = []
    for site, material in costliest_first:
        short = {row.interval: row.quantity for row in shortfalls[site, material] if row.quantity > TOLERANCE}
        unit = view.lookup.materials[material].unit
        demands.append(
            {"site": site, "material": material, "unit": unit, "due": due[site, material], "short": short}
        )
    return {
        "days": view.days,
        "fate": "late" if view.case.settings.unmet_demand == "backlog" else "lost",
        "demands": demands,
    }


def shortfall_cost(view: PlanView, place: Place, rows: list[Shortfall]) -> float:
    """The penalties on one demand's shortfalls, and the value of the sales that are never made."""
    if not rows:
        return 0.0
    lost = rows
    if view.case.settings.unmet_demand == "backlog":
        lost = [row for row in rows if row.interval == view.calendar.count]
    penalties = sum(row.penalty for row in rows)
    return penalties + _selling_price(view, place) * sum(row.quantity for row in lost)


def _selling_price(view: PlanView, place: Place) -> float:
    """The highest price of any lane to the place within the horizon, or else the material's own."""
    last_day = view.calendar.last_day(view.calendar.count)
    highest = []
    for row in view.prices_to.get(place, []):
        if row.valid_from is None or row.valid_from <= last_day:
            highest.append(view.lookup.band(row, last_day)[1])
    return max(highest, default=view.lookup.materials[place[1]].price)


def _demand(view: PlanView) -> dict[Place, dict[int, float]]:
    due: defaultdict[Place, dict[int, float]] = defaultdict(dict)
    for row in view.case.demand:
        if row.date is None:
            continue
        interval = view.calendar.containing(row.date)
        if interval in view.days:
            by_interval = due[row.site, row.material]
            by_interval[interval] = by_interval.get(interval, 0.0) + row.quantity
    return due
