"""The views of the network's flows, and of its money."""

from datetime import date

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.reporting.json_data import Json
from cascade_schemas.enterprise import Income, TransferPrice

HEADINGS = ("sales", "income", "tax", "duty", "profit")
DATED_HEADINGS = (
    *("purchases", "freight", "drawback", "waste_fees", "batch_costs", "changeovers", "downtime", "holding"),
    *("write_offs", "depreciation", "stock_change", "unrealised", "inventory_value"),
)
"""With these, a format 2 statement adds up to its income and its profit."""


def network(view: PlanView) -> Json:
    """The sites, and what each lane carries over the horizon."""
    flows = []
    for (origin, destination, material), rows in _prices_by_lane(view).items():
        flows.append(
            {
                "origin": origin,
                "destination": destination,
                "material": material,
                "unit": view.lookup.materials[material].unit,
                "quantity": sum(row.quantity for row in rows),
                "value": sum(row.quantity * row.price for row in rows),
                "duty": sum(row.duty for row in rows),
            }
        )
    return {
        "currency": view.summary.currency,
        "sites": [row.model_dump(include={"site", "kind", "country"}) for row in view.case.sites],
        "flows": flows,
    }


def money(view: PlanView) -> Json:
    """Each entity's income statements, and the transfer prices that had a band to choose from."""
    return {"currency": view.summary.currency, "books": _statements(view), "prices": _chosen_prices(view)}


def _prices_by_lane(view: PlanView) -> dict[tuple[str, str, str], list[TransferPrice]]:
    return grouped(view.enterprise.transfer_prices, lambda row: (row.origin, row.destination, row.material))


def _statements(view: PlanView) -> list[Json]:
    def entity_and_period(row: Income) -> tuple[str, str, date]:
        site = view.lookup.sites[row.site]
        return row.entity or site.entity or site.site, site.country, row.starts

    statements = []
    for (entity, country, starts), rows in grouped(view.enterprise.income, entity_and_period).items():
        statement: Json = {"entity": entity, "country": country, "starts": str(starts)}
        for heading in (*HEADINGS, *(DATED_HEADINGS if view.case.settings.dated else ())):
            statement[heading] = sum(getattr(row, heading) for row in rows)
        statements.append(statement)
    return statements


def _chosen_prices(view: PlanView) -> list[Json]:
    lanes = []
    for (origin, destination, material), rows in _prices_by_lane(view).items():
        if any(row.high > row.low for row in rows):
            lanes.append(
                {
                    "lane": f"{material}: {origin} to {destination}",
                    "unit": view.lookup.materials[material].unit,
                    "periods": [_price_in_band(view, row) for row in rows],
                }
            )
    return lanes


def _price_in_band(view: PlanView, row: TransferPrice) -> Json:
    starts = view.calendar.first_day(row.period)
    return {"starts": str(starts), "price": row.price, "low": row.low, "high": row.high}
