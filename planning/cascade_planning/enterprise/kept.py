"""The last compiled model, which a worker process keeps so that a replan need not build it again.

It is only a cache. A model is used again only if building it anew would give the same one.
"""

from cascade_planning.enterprise.data.big_m import demand_ceilings
from cascade_planning.enterprise.data.lot_flow import EnterpriseData
from cascade_planning.enterprise.data.network import Network
from cascade_planning.enterprise.data.weights import DatedWeights
from cascade_planning.enterprise.instance import Instance
from cascade_planning.enterprise.model import EnterpriseModel, build
from cascade_schemas.case import Case

_kept: list[tuple[object, EnterpriseModel]] = []


def kept_instance(case: Case) -> Instance:
    """The kept model, re-bounded for this case, or a new one if more than quantities have changed."""
    data = Network(case)
    shape = _shape(data)
    if not _kept or _kept[0][0] != shape:
        _kept.clear()
        _kept.append((shape, build(EnterpriseData(case))))
    model = _kept[0][1]
    model.compiled.record_size()
    return Instance(model, data)


def _shape(data: Network) -> object:
    """All that the rules read: everything but the quantities of demand, and the last plan."""
    case = data.case
    rest = case.model_copy(
        update={"demand": (), "last_production": (), "last_shipments": (), "last_orders": ()}
    )
    frozen = list(filter(data.is_frozen, data.grid.intervals)) if case.line_limits else []
    needs_big_m = any(lane.min_quantity for lane in case.lanes) or any(
        row.carry_losses for row in case.entities
    )
    ceilings = demand_ceilings(data) if needs_big_m else {}
    return rest, list(data.demand), data.classes, frozen, ceilings, _dated_shape(data)


def _dated_shape(data: Network) -> object:
    """Under format 2 the demand also decides the checkpoints, some weights and some safety stocks."""
    if not data.dated:
        return None
    assert isinstance(data.weights, DatedWeights)
    covered = data.demand_lines if any(row.safety_days for row in data.case.storage) else None
    checkpoints = data.dated.checkpoints
    return (
        data.grid.edges,
        checkpoints.hours,
        data.hours,
        data.resource_pools,
        data.weights.resolution,
        covered,
    )
