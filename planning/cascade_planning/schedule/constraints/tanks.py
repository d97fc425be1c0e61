"""Stock: its balance, deliveries and orders, and the room for it."""

from cascade_planning.milp.model import total
from cascade_planning.milp.rules import Rows, Term, constraint
from cascade_planning.schedule.data import Plant
from cascade_planning.schedule.variables import TankVariables, Variables


@constraint()
def no_negative_stock(plant: Plant, v: Variables) -> Rows:
    """Stock balances at every event and is never negative. A delivery a counts only from its hour, and an
    order o leaves at one event, by its hour. Below, step(x, k) is x[k] - x[k - 1].

        level[m, k] = level[m, k - 1] + produced[m, k] - consumed[m, k]
            + sum(quantity[a] * step(arrived[m, a], k) for a) - sum(quantity[o] * shipped[m, o, k] for o) >= 0
        step(arrived[m, a], k) >= 0
        tank_time[m, k] >= hour[a] * arrived[m, a, k]
        tank_time[m, k] <= hour[o] + H * (1 - step(due[m, o], k))
        shipped[m, o, k] <= step(due[m, o], k)
        sum(shipped[m, o, k] for k) + short[o] = 1
    """
    for tank in v.tanks.values():
        yield from _deliveries(tank)
        yield from _orders(tank, plant.horizon)
        before: Term = tank.data.opening
        for k, level in enumerate(tank.level):
            moved = v.produced(tank.material, k) - v.consumed(tank.material, k)
            yield ("balance", tank.material, k), level == before + moved + _net_delivery(tank, k)
            before = level


def _earlier(flags: list[Term], k: int) -> Term:
    return flags[k - 1] if k else 0.0


def _step(flags: list[Term], k: int) -> Term:
    return flags[k] - _earlier(flags, k)


def _net_delivery(tank: TankVariables, k: int) -> Term:
    delivered = total(quantity * _step(tank.arrived[a], k) for a, (_, quantity) in enumerate(tank.arrivals))
    shipped = total(quantity * tank.shipped[o][k] for o, (_, quantity) in enumerate(tank.data.orders))
    return delivered - shipped


def _deliveries(tank: TankVariables) -> Rows:
    for a, (hour, _) in enumerate(tank.arrivals):
        for k, time in enumerate(tank.time):
            key = tank.material, a, k
            yield ("stays_delivered", *key), _step(tank.arrived[a], k) >= 0
            yield ("delivered_from", *key), time >= hour * tank.arrived[a][k]


def _orders(tank: TankVariables, horizon: float) -> Rows:
    for o, (hour, _) in enumerate(tank.data.orders):
        for k, time in enumerate(tank.time):
            key, leaves = (tank.material, o, k), _step(tank.due[o], k)
            yield ("shipped_by", *key), time <= hour + horizon * (1 - leaves)
            yield ("shipped_once", *key), tank.shipped[o][k] <= leaves
        yield ("shipped_in_full", tank.material, o), total(tank.shipped[o]) + tank.order_short[o] == 1


@constraint()
def storage_capacity(plant: Plant, v: Variables) -> Rows:
    """Stock fits its own tank and the shared tanks that it is given. The last event is exempt, because what
    is finished by then may stay in its unit. A delivery takes its room from its very hour, an order gives
    room back no sooner than its own, and opening stock that does not fit must move at once.

        level[m, k] <= own_capacity[m] + sum(capacity[s, m] * assigned[s, m, k] for s)    for k < K
        tank_time[m, k] <= hour[a] + H * arrived[m, a, k - 1]
        tank_time[m, k] >= hour[o] * due[m, o, k]                                         for k < K
        tank_time[m, 0] <= 0                                              if opening[m] > own_capacity[m]
    """
    for tank in v.tanks.values():
        if tank.data.capacity is None:
            continue
        if tank.data.overfull:
            yield ("overfull", tank.material), tank.time[0] <= 0
        for k in range(v.slots):
            withheld = total(room * (1 - tank.assigned[name][k]) for name, room in tank.data.shared.items())
            yield ("room", tank.material, k), tank.level[k] <= tank.data.capacity - withheld
        yield from _room_at_fixed_hours(tank, plant.horizon)


def _room_at_fixed_hours(tank: TankVariables, horizon: float) -> Rows:
    for a, (hour, _) in enumerate(tank.arrivals):
        for k, time in enumerate(tank.time):
            yield ("delivery", tank.material, a, k), time <= hour + horizon * _earlier(tank.arrived[a], k)
    for o, (hour, _) in enumerate(tank.data.orders):
        for k, time in enumerate(tank.time[:-1]):
            yield ("order", tank.material, o, k), time >= hour * tank.due[o][k]


@constraint()
def one_material_in_a_tank(plant: Plant, v: Variables) -> Rows:
    """A shared tank holds one material in each slot. The materials that share tanks have one clock.

    sum(assigned[s, m, k] for m) <= 1
    """
    candidates: dict[str, list[list[Term]]] = {}
    for tank in v.tanks.values():
        for name, assigned in tank.assigned.items():
            candidates.setdefault(name, []).append(assigned)
    for name, materials in candidates.items():
        for k in range(v.slots):
            yield (name, k), total(assigned[k] for assigned in materials) <= 1
