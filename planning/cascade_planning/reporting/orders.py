"""The view of a dated plan's first orders."""

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.reporting.json_data import Json
from cascade_schemas.orders import Order

MOST_OF_A_KIND = 200


def orders(view: PlanView) -> Json:
    """The first to start of each kind, in order of time, and how many there are in all."""
    in_time = sorted(view.orders, key=lambda order: order.start)
    by_kind = grouped(in_time, lambda order: order.kind)
    first = {order.order for same in by_kind.values() for order in same[:MOST_OF_A_KIND]}
    return {
        "dated": view.case.settings.dated and view.has_enterprise_plan,
        "as_run": view.as_run is not None,
        "counts": {kind: len(same) for kind, same in by_kind.items()},
        "most": MOST_OF_A_KIND,
        "orders": [_row(order) for order in in_time if order.order in first],
    }


def _row(order: Order) -> Json:
    is_late = order.kind == "deliver" and order.due is not None and order.end > order.due
    return order.model_dump(mode="json", exclude={"expires"}) | {"late": is_late}
