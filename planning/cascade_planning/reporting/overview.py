"""The headline figures, and the problems that need attention, worst first."""

from collections import defaultdict
from collections.abc import Iterator

from cascade_planning.coordination.targets.attainment import shortfall_warnings
from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.reporting.json_data import Json
from cascade_planning.reporting.measures import below_safety_stock, line_utilisation
from cascade_schemas.enterprise import Shortfall

FULL = 0.95
MOST_PROBLEMS = 40


def overview(shown: PlanView) -> Json:
    summary, plan = shown.summary, shown.enterprise
    periods = grouped(plan.income, lambda row: row.starts)
    problems: list[Json] = [{"kind": "Alarm", "says": text, "cost": None} for text in shown.alarms]
    at_sites = list(_at_sites(shown))
    # A site that is behind has no price on it, and matters more than a little money does.
    problems += [problem for problem in at_sites if problem["kind"] == "Site behind"][: MOST_PROBLEMS // 4]
    problems += sorted(_costly(shown), key=lambda problem: -problem["cost"])
    problems += [problem for problem in at_sites if problem not in problems]
    return {
        "summary": summary.model_dump(
            include={"status", "objective", "bound", "gap", "figures", "conflict", "currency"}
        ),
        "sites": shown.case.own_sites(),
        "periods": [
            {"starts": str(day), "profit": sum(r.profit for r in rows), "tax": sum(r.tax for r in rows)}
            for day, rows in periods.items()
        ],
        "problems": problems[:MOST_PROBLEMS],
        "more_problems": max(0, len(problems) - MOST_PROBLEMS),
    }


def deliveries(shown: PlanView) -> Json:
    """Each demand by interval, and what is short of it. The costliest comes first."""
    due: defaultdict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for row in shown.case.demand if shown.enterprise.income else ():
        if row.date and (t := shown.calendar.containing(row.date)) in shown.days:
            due[row.site, row.material][t] = due[row.site, row.material].get(t, 0.0) + row.quantity
    short = grouped(shown.enterprise.shortfalls, lambda row: (row.site, row.material))
    order = sorted(due, key=lambda place: (-shortfall_cost(shown, place, short[place]), place))
    return {
        "days": shown.days,
        "fate": "late" if shown.case.settings.unmet_demand == "backlog" else "lost",
        "demands": [
            {
                "site": site,
                "material": material,
                "unit": shown.lookup.materials[material].unit,
                "due": due[site, material],
                "short": {row.interval: row.quantity for row in short[site, material] if row.quantity > 1e-5},
            }
            for site, material in order
        ],
    }


def shortfall_cost(shown: PlanView, place: tuple[str, str], rows: list[Shortfall]) -> float:
    """Its penalties, and the sales that are never made."""
    prices = (p for p in shown.case.prices if (p.destination, p.material) == place) if rows else iter(())
    last_day = shown.calendar.last_day(shown.calendar.count)
    price = max(
        (shown.lookup.band(p, last_day)[1] for p in prices if (p.valid_from or last_day) <= last_day),
        default=shown.lookup.materials[place[1]].price,
    )
    lost = (
        r for r in rows if shown.case.settings.unmet_demand != "backlog" or r.interval == shown.calendar.count
    )
    return sum(row.penalty for row in rows) + price * sum(row.quantity for row in lost)


def _costly(shown: PlanView) -> Iterator[Json]:
    plan, amount = shown.enterprise, shown.lookup.amount
    for (site, material), rows in grouped(plan.shortfalls, lambda row: (row.site, row.material)).items():
        if (worst := max(rows, key=lambda row: row.quantity)).quantity > 1e-5:
            says = (
                f"{site} is short in {_intervals(len(rows))}, "
                f"at worst by {amount(worst.quantity, material)} on {worst.due}"
            )
            link = {"site": site, "material": material, "interval": worst.interval}
            yield {
                "kind": "Shortfall",
                "says": says,
                "cost": shortfall_cost(shown, (site, material), rows),
                **link,
            }
    for (site, material), lots in grouped(plan.write_offs, lambda row: (row.site, row.material)).items():
        says = f"{amount(sum(lot.quantity for lot in lots), material)} expires at {site}"
        yield {
            "kind": "Expiry",
            "says": says,
            "cost": sum(lot.cost for lot in lots),
            "site": site,
            "material": material,
        }
    dips = below_safety_stock(shown.case, plan) if plan.income else []
    for (site, material), low in grouped(dips, lambda dip: (dip.site, dip.material)).items():
        says = f"{site} is below its safety stock of {material} in {_intervals(len(low))}"
        yield {
            "kind": "Low stock",
            "says": says,
            "cost": sum(dip.penalty for dip in low),
            "site": site,
            "material": material,
        }


def _at_sites(shown: PlanView) -> Iterator[Json]:
    for site, plan in shown.campaigns.items():
        for says in shortfall_warnings(shown.case, site, plan):
            yield {"kind": "Site behind", "says": says, "cost": None, "site": site}
    for (site, line), share in (
        line_utilisation(shown.case, shown.enterprise).items() if shown.enterprise.income else ()
    ):
        if share >= FULL:
            yield {
                "kind": "Full line",
                "says": f"{line} at {site} is {share:.0%} full",
                "cost": None,
                "site": site,
            }


def _intervals(count: int) -> str:
    return "one interval" if count == 1 else f"{count} intervals"
