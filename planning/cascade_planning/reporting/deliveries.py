"""The view of each demand and its shortfalls."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from cascade_planning.domain.demand import demand_lines
from cascade_planning.domain.lookup import grouped, valid_on
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.reporting.json_data import Json
from cascade_planning.reporting.measures import TOLERANCE
from cascade_schemas.enterprise import Shortfall

Place = tuple[str, str]
"""A site and a material."""


def deliveries(view: PlanView) -> Json:
    """Each demand by interval, and what is short of it. The costliest comes first.

    Under format 2, `late` is what misses its own due date, and `short` what is still missing at the end.
    """
    due = _demand(view) if view.has_enterprise_plan else {}
    shortfalls = grouped(view.enterprise.shortfalls, lambda row: (row.site, row.material))
    costliest_first = sorted(due, key=lambda place: (shortfall_rank(view, place, shortfalls[place]), place))
    arrivals = _arrivals(view)
    demands = []
    for site, material in costliest_first:
        short = {row.interval: row.quantity for row in shortfalls[site, material] if row.quantity > TOLERANCE}
        unit = view.lookup.materials[material].unit
        demand = {
            "site": site,
            "material": material,
            "unit": unit,
            "due": due[site, material],
            "short": short,
        }
        if view.case.settings.dated:
            demand |= _lateness(shortfalls[site, material]) | {"delivered": arrivals[site, material]}
        demands.append(demand)
    return {
        "days": view.days,
        "fate": "late" if view.case.settings.unmet_demand == "backlog" else "lost",
        "demands": demands,
    }


def shortfall_rank(view: PlanView, place: Place, rows: list[Shortfall]) -> tuple[float, float]:
    """The costliest demand sorts first, and then that with the most that is late at no stated cost."""
    return -shortfall_cost(view, place, rows), -sum(row.late for row in rows)


def shortfall_cost(view: PlanView, place: Place, rows: list[Shortfall]) -> float:
    """The penalties on one demand's shortfalls, and the value of the sales that are never made."""
    if not rows:
        return 0.0
    lost = rows
    if view.case.settings.unmet_demand == "backlog":
        lost = [row for row in rows if row.interval == view.calendar.count]
    penalties = sum(row.penalty for row in rows)
    return penalties + sum(_selling_price(view, place, row) * row.quantity for row in lost)


def _selling_price(view: PlanView, place: Place, short: Shortfall) -> float:
    """The highest price of any lane to the place within the horizon, or else the material's own."""
    if view.case.settings.dated:
        return _price_on(view, place, short.due)
    last_day = view.calendar.last_day(view.calendar.count)
    highest = []
    for row in view.prices_to.get(place, []):
        if row.valid_from is None or row.valid_from <= last_day:
            highest.append(view.lookup.band(row, last_day)[1])
    return max(highest, default=view.lookup.materials[place[1]].price)


def _price_on(view: PlanView, place: Place, day: date) -> float:
    """Format 2: the best price that holds on the day. A sale at one of our sites has the material's."""
    if view.lookup.sites[place[0]].own:
        return view.lookup.materials[place[1]].price
    case, by_lane = view.case, grouped(view.prices_to.get(place, []), lambda row: row.origin)
    highest = 0.0
    for price in filter(None, (valid_on(rows, day) for rows in by_lane.values())):
        rates = (row for row in case.fx_rates if row.currency == price.currency)
        if price.currency in ("", case.settings.currency) or valid_on(rates, day):
            highest = max(highest, view.lookup.band(price, day)[1])
    return highest


def _lateness(rows: list[Shortfall]) -> Json:
    late = [row for row in rows if row.late > TOLERANCE]
    return {
        "late": {row.interval: row.late for row in late},
        "days_late": {row.interval: row.days_late for row in late},
    }


def _demand(view: PlanView) -> dict[Place, dict[int, float]]:
    """Under format 2, the orders and what they leave of the forecasts."""
    if view.case.settings.dated:
        lines = demand_lines(view.case)
        return _totals(
            view, ((line.site, line.material, _interval(view, line.due), line.quantity) for line in lines)
        )
    rows = view.case.demand
    return _totals(
        view, ((r.site, r.material, view.calendar.containing(r.date), r.quantity) for r in rows if r.date)
    )


def _arrivals(view: PlanView) -> dict[Place, dict[int, float]]:
    sent = (order for order in view.enterprise.orders if order.kind == "deliver")
    hour = view.lookup.hour
    return _totals(
        view, ((o.destination, o.material, _interval(view, hour(o.end)), o.quantity) for o in sent)
    )


def _interval(view: PlanView, hour: float) -> int:
    """An edge belongs to the interval that ends there, unless that is over."""
    return max(view.calendar.first, view.calendar.first_ending_from(hour))


def _totals(
    view: PlanView, quantities: Iterable[tuple[str, str, int, float]]
) -> dict[Place, dict[int, float]]:
    totals: defaultdict[Place, dict[int, float]] = defaultdict(dict)
    for site, material, interval, quantity in quantities:
        if interval in view.days:
            by_interval = totals[site, material]
            by_interval[interval] = by_interval.get(interval, 0.0) + quantity
    return totals
