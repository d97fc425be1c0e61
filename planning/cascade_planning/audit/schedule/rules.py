"""The checks that a schedule must pass, and its figures."""

from cascade_planning.audit.report import Report, breaches_of
from cascade_planning.audit.schedule import batches, stock, transfers
from cascade_planning.audit.schedule.replay import ScheduleReplay
from cascade_planning.audit.shared import timeline
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.schedule import Schedule

FIRST = (batches.known_names,)
"""The others cannot run unless these pass."""
THEN = (
    batches.batch_size,
    batches.processing_time,
    batches.running_batches,
    batches.inside_the_horizon,
    transfers.recipe,
    transfers.transfer_order,
    transfers.transfer_time,
    transfers.simultaneous_transfers,
    transfers.wait_limit,
    batches.one_batch_at_a_time,
    batches.changeover,
    batches.downtime,
    stock.no_negative_stock,
    stock.storage_capacity,
    stock.one_material_in_a_tank,
    batches.resource_limit,
    batches.bulk_limit,
    stock.demand_is_covered,
    stock.campaigns_are_followed,
)
RULES = (*FIRST, *THEN)
"""Every check. Each constraint of the model has one of the same name."""


def audit_schedule(case: Case, site: str, plan: Schedule, campaigns: CampaignPlan | None = None) -> Report:
    """`campaigns` are what the schedule follows, and must have passed their audit."""
    replay = ScheduleReplay(case, site, plan, campaigns)
    breaches = breaches_of(FIRST, replay)
    if breaches:
        return Report(breaches)
    figures = {"makespan": replay.makespan, "batches": float(len(plan.batches))}
    if campaigns is None:
        figures |= _money(replay)
    return Report(breaches_of(THEN, replay), figures[replay.objective], figures)


def _money(replay: ScheduleReplay) -> dict[str, float]:
    values = [replay.materials[row.material].price * row.quantity for row in replay.plan.transfers]
    used_up = timeline.bulk_use(replay, replay.site, replay.new_work())
    return {
        "revenue": sum(value for value in values if value > 0),
        "profit": sum(values) - sum(row.cost * used for row, used in used_up),
    }
