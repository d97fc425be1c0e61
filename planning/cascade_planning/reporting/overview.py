"""The headline figures, and the problems that need attention, worst first."""

from collections.abc import Iterator
from datetime import timedelta

from cascade_planning.coordination.targets.attainment import shortfall_warnings
from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.explain.question import missed
from cascade_planning.explain.words import counted
from cascade_planning.reporting.deliveries import shortfall_cost
from cascade_planning.reporting.json_data import Json
from cascade_planning.reporting.measures import TOLERANCE, line_utilisation
from cascade_planning.reporting.notices import notices
from cascade_planning.reporting.safety_stocks import LowStock, below_safety_stock
from cascade_schemas.enterprise import Shortfall, WriteOff

FULL = 0.95
"""The utilisation from which a line is reported as full."""
MOST_PROBLEMS = 40
MOST_SITES_FIRST = 10
"""How many warnings of sites that are behind may come before the problems that have a cost."""
SUMMARY_FIELDS = {"status", "objective", "bound", "gap", "figures", "conflict", "currency"}
"""Those that do not depend on how long the search took."""


def overview(view: PlanView) -> Json:
    """The summary with its warnings, each period's profit and tax, and the worst problems."""
    behind = list(_sites_behind(view))
    problems = _problems(view, behind)
    listed_as_problems = {problem["says"] for problem in behind}
    return {
        "summary": view.summary.model_dump(include=SUMMARY_FIELDS),
        "notices": [text for text in notices(view.summary) if text not in listed_as_problems],
        "present": view.case.settings.now and view.case.settings.now.isoformat(" ", "minutes"),
        "sites": view.case.own_sites(),
        "periods": _periods(view),
        "problems": problems[:MOST_PROBLEMS],
        "more_problems": max(0, len(problems) - MOST_PROBLEMS),
    }


def _periods(view: PlanView) -> list[Json]:
    periods = []
    for starts, rows in grouped(view.enterprise.income, lambda row: row.starts).items():
        profit = sum(row.profit for row in rows)
        tax = sum(row.tax for row in rows)
        periods.append({"starts": str(starts), "profit": profit, "tax": tax})
    return periods


def _problems(view: PlanView, behind: list[Json]) -> list[Json]:
    alarms = [_problem("Alarm", text) for text in view.alarms]
    costly = [*_shortfalls(view), *_expiries(view), *_low_stocks(view)]
    # Under format 2, demand with no penalty comes before money, so missing it is worse than any cost.
    first = view.case.settings.dated and view.case.settings.service_first
    costly.sort(key=lambda p: (not (first and p["kind"] == "Shortfall" and not p["cost"]), -p["cost"]))
    # A site that is behind has no price on it, and matters more than a little money does.
    return [*alarms, *behind[:MOST_SITES_FIRST], *costly, *behind[MOST_SITES_FIRST:], *_full_lines(view)]


def _problem(kind: str, text: str, cost: float | None = None, **link: object) -> Json:
    """`link` is where the page sends the reader: a site, a material, an interval."""
    return {"kind": kind, "says": text, "cost": cost, **link}


def _shortfalls(view: PlanView) -> Iterator[Json]:
    by_demand = grouped(view.enterprise.shortfalls, lambda row: (row.site, row.material))
    for (site, material), rows in by_demand.items():
        worst = max(rows, key=missed)
        if missed(worst) > TOLERANCE:
            amount = view.lookup.amount(worst.quantity, material)
            text = f"{site} is short in {_intervals(len(rows))}, at worst by {amount} on {worst.due}"
            text = _missed_dates(view, rows) if view.case.settings.dated else text
            cost = shortfall_cost(view, (site, material), rows)
            yield _problem("Shortfall", text, cost, site=site, material=material, interval=worst.interval)


def _missed_dates(view: PlanView, rows: list[Shortfall]) -> str:
    first, late = min(rows, key=lambda row: row.due), sum(row.late for row in rows)
    amount = view.lookup.amount(late, first.material)
    if view.case.settings.unmet_demand != "backlog":
        return f"{first.site} loses {amount}, first due on {first.due}"
    days = sum(row.late * row.days_late for row in rows) / max(late, TOLERANCE)
    text = f"{amount} is late for {first.site}, first due on {first.due}"
    text += f", by {counted(round(days, 1 if days >= 1 else 2), 'day')} on average"
    owed = sum(row.quantity for row in rows if row.interval == view.calendar.count)
    if owed > TOLERANCE:
        text += (
            f"; {view.lookup.amount(owed, first.material)} is still owed on {view.days[view.calendar.count]}"
        )
    return text


def _expiries(view: PlanView) -> Iterator[Json]:
    by_store = grouped(view.enterprise.write_offs, lambda row: (row.site, row.material, row.cause))
    for (site, material, cause), lots in by_store.items():
        amount = view.lookup.amount(sum(lot.quantity for lot in lots), material)
        cost = sum(lot.cost for lot in lots)
        kind, fate = (
            ("Expiry", "expires") if cause == "expired" else ("No room", "is thrown away for lack of room")
        )
        yield _problem(
            kind, f"{amount} {fate} at {site}{_first_day(lots)}", cost, site=site, material=material
        )


def _first_day(lots: list[WriteOff]) -> str:
    """Only a dated plan knows it. A lot that goes at midnight was good through the day before."""
    days = {(lot.time - timedelta(seconds=1)).date() for lot in lots if lot.time}
    return f"{', first' if len(days) > 1 else ''} on {min(days)}" if days else ""


def _low_stocks(view: PlanView) -> Iterator[Json]:
    if not view.has_enterprise_plan:
        return
    by_store = grouped(below_safety_stock(view.case, view.enterprise), lambda row: (row.site, row.material))
    for (site, material), rows in by_store.items():
        text = f"{site} is below its safety stock of {material} {_how_long(view, rows)}"
        cost = sum(row.penalty for row in rows)
        yield _problem("Low stock", text, cost, site=site, material=material)


def _how_long(view: PlanView, rows: list[LowStock]) -> str:
    if not view.case.settings.dated:
        return f"in {_intervals(len(rows))}"
    hours, worst = sum(row.hours for row in rows), max(row.missing for row in rows)
    time = counted(round(hours / 24, 1), "day") if hours >= 24 else counted(round(hours, 2), "hour")
    amount = view.lookup.amount(worst, rows[0].material)
    return f"for {time} in all, first on {rows[0].since}, and at worst by {amount}"


def _sites_behind(view: PlanView) -> Iterator[Json]:
    for site, plan in view.campaigns.items():
        for text in shortfall_warnings(view.case, site, plan):
            yield _problem("Site behind", text, site=site)


def _full_lines(view: PlanView) -> Iterator[Json]:
    if not view.has_enterprise_plan:
        return
    for (site, line), share in line_utilisation(view.case, view.enterprise).items():
        if share >= FULL:
            yield _problem("Full line", f"{line} at {site} is {share:.0%} full", site=site)


def _intervals(count: int) -> str:
    return "one interval" if count == 1 else f"{count} intervals"
