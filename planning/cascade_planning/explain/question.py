"""One shortfall, with all that its explanation draws on."""

from functools import cached_property

from cascade_planning.domain.demand import demand_lines
from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.explain.family import family_of
from cascade_planning.explain.upstream import Upstream
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, Shortfall

TOLERANCE = 1e-6


class Question:
    """Why does `plan` leave `target` short?"""

    def __init__(self, case: Case, plan: EnterprisePlan, target: Shortfall) -> None:
        self.case, self.plan, self.target = case, plan, target
        self.lookup, self.calendar = Lookup(case), TimeGrid(case.settings)
        self.place = target.site, target.material
        self.family = family_of(case, plan, target.material)
        self.upstream = Upstream(self.lookup, self.place)
        self.quantity = missed(target)
        self.is_of_due_dates = case.settings.dated and target.late >= target.quantity - TOLERANCE
        """Whether it is the interval's own demand that misses its dates, and not what is owed at its end."""
        self.end = self._last_due() if self.is_of_due_dates else self.calendar.end(target.interval)
        """Nothing that happens after this hour can bring the goods."""

    def is_due_then(self, hour: float) -> bool:
        """Format 2: whether demand that is due at this hour is that of the target's interval."""
        return max(self.calendar.first, self.calendar.first_ending_from(hour)) == self.target.interval

    def missed_by(self, plan: EnterprisePlan) -> float:
        """The same shortfall in another plan."""
        rows = (row for row in plan.shortfalls if (row.site, row.material) == self.place)
        same = (row for row in rows if row.interval == self.target.interval)
        return sum(row.late if self.is_of_due_dates else row.quantity for row in same)

    @cached_property
    def is_priced(self) -> bool:
        """Whether the model's objective is money. Format 2 adds weights for what comes before money."""
        case, settings = self.case, self.case.settings
        first = (
            row.priority is not None or (settings.service_first and not row.penalty) for row in case.demand
        )
        stocks = any(row.safety_stock or row.safety_days for row in case.storage)
        return not settings.dated or not (
            any(first) or stocks or case.storage_limits or case.network_safety_stock
        )

    def _last_due(self) -> float:
        dues = (line.due for line in demand_lines(self.case) if line[:2] == self.place)
        return max(filter(self.is_due_then, dues), default=self.calendar.end(self.target.interval))


def missed(row: Shortfall) -> float:
    """What a row of the shortfalls says was not there when it was wanted."""
    return max(row.quantity, row.late)
