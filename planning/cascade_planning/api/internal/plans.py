"""Plans as they are written. Not promised."""

from cascade_planning.io.plans.plan_book import written_plans
from cascade_planning.io.plans.store import (
    case_for_targets,
    orders_of,
    read_enterprise,
    summary_of,
    write_plan,
)

__all__ = ["case_for_targets", "orders_of", "read_enterprise", "summary_of", "write_plan", "written_plans"]
