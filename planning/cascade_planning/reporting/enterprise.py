"""The network's flows, and its money."""

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.reporting.json_data import Json

HEADINGS = ("sales", "income", "tax", "duty", "profit")


def network(shown: PlanView) -> Json:
    lanes = grouped(shown.enterprise.transfer_prices, lambda row: (row.origin, row.destination, row.material))
    return {
        "currency": shown.summary.currency,
        "sites": [row.model_dump(include={"site", "kind", "country"}) for row in shown.case.sites],
        "flows": [
            {
                "origin": origin,
                "destination": destination,
                "material": material,
                "unit": shown.lookup.materials[material].unit,
                "quantity": sum(row.quantity for row in rows),
                "value": sum(row.quantity * row.price for row in rows),
                "duty": sum(row.duty for row in rows),
            }
            for (origin, destination, material), rows in lanes.items()
        ],
    }


def money(shown: PlanView) -> Json:
    plan, sites = shown.enterprise, shown.lookup.sites
    books = grouped(
        plan.income, lambda row: (sites[row.site].entity or row.site, sites[row.site].country, row.starts)
    )
    lanes = grouped(plan.transfer_prices, lambda row: (row.origin, row.destination, row.material))
    return {
        "currency": shown.summary.currency,
        "books": [
            {"entity": entity, "country": country, "starts": str(starts)}
            | {heading: sum(getattr(row, heading) for row in rows) for heading in HEADINGS}
            for (entity, country, starts), rows in books.items()
        ],
        "prices": [
            {
                "lane": f"{material}: {origin} to {destination}",
                "unit": shown.lookup.materials[material].unit,
                "periods": [
                    {
                        "starts": str(shown.calendar.first_day(r.period)),
                        "price": r.price,
                        "low": r.low,
                        "high": r.high,
                    }
                    for r in rows
                ],
            }
            for (origin, destination, material), rows in lanes.items()
            if any(row.high > row.low for row in rows)
        ],
    }
