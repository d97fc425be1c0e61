"""The checks of each order's own cells."""

from collections import Counter
from collections.abc import Iterator

from cascade_planning.audit.dated.replay import OrderReplay
from cascade_planning.audit.report import differs
from cascade_planning.audit.shared.clock import SECOND
from cascade_schemas.orders import Order

UNUSED_COLUMNS = {
    "buy": ("line", "task", "batches", "mode", "customer_order", "expires"),
    "make": ("customer_order", "expires"),
    "move": ("line", "task", "batches", "mode", "customer_order"),
    "deliver": ("line", "task", "batches", "mode"),
}


def unique_ids(replay: OrderReplay) -> Iterator[str]:
    """Each order has an id of its own."""
    for name, count in Counter(order.order for order in replay.plan.orders).items():
        if not name:
            yield "an order has no id"
        elif count > 1:
            yield f"{count} orders have the id {name}"


def order_cells(replay: OrderReplay) -> Iterator[str]:
    """An order is in its material's unit, and leaves blank the columns that its kind has no use for."""
    for order in replay.plan.orders:
        material = replay.materials.get(order.material)
        unit = material.unit if material else ""
        if order.unit != unit:
            yield f"{described(order)} is in {order.unit!r}, and the material's unit is {unit!r}"
        for column in UNUSED_COLUMNS[order.kind]:
            if getattr(order, column) not in (None, ""):
                yield f"{described(order)} states `{column}`, which a {order.kind} order does not have"


def campaign_length(replay: OrderReplay) -> Iterator[str]:
    """A campaign's end, material and quantity follow from its start and its batches."""
    for order in replay.plan.orders:
        if order.kind != "make":
            continue
        batches, product = replay.batches_of(order), replay.main_output(order.task)
        if replay.misdated(order.end, batches[-1].end):
            yield f"{described(order)} ends at {replay.when(batches[-1].end)}, not at {order.end}"
        ratio = sum(ratio for name, ratio in replay.recipes[order.task] if name == product and ratio > 0)
        quantity = ratio * len(batches) * batches[0].size * batches[0].good
        if order.material != product or differs(order.quantity, quantity):
            stated = f"{order.quantity:g} of {order.material}"
            yield f"{described(order)} makes {quantity:g} of {product or 'nothing'}, not {stated}"


def lead_time(replay: OrderReplay) -> Iterator[str]:
    """Goods arrive after the lead time of their lane or their contractor."""
    for order in replay.trips:
        arrives = replay.arrival(order)
        # The books go by `end`, and a second may be the difference between two days' prices.
        if abs(replay.hour(order.end) - arrives) > 0.51 * SECOND:
            yield f"{described(order)} arrives at {replay.when(arrives)}, not at {order.end}"


def described(order: Order) -> str:
    """The order as a message names it."""
    start = order.start.isoformat(" ", "minutes")
    if order.kind == "make":
        return f"order {order.order} ({order.task} on {order.line} at {order.origin} from {start})"
    route = f"from {order.origin or 'a contractor'} to {order.destination}"
    if order.origin == order.destination:
        route = f"sold at {order.origin}"
    return f"order {order.order} ({order.material} {route} on {start})"
