"""One shortfall, with all that its explanation draws on."""

from functools import cached_property

from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.explain.family import family_of
from cascade_planning.explain.upstream import Upstream
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, Shortfall


class Question:
    """Why does `plan` leave `target` short?"""

    def __init__(self, case: Case, plan: EnterprisePlan, target: Shortfall) -> None:
        self.case, self.plan, self.target = case, plan, target
        self.lookup, self.calendar = Lookup(case), TimeGrid(case.settings)
        self.place = target.site, target.material
        self.family = family_of(case, plan, target.material)
        self.upstream = Upstream(self.lookup, self.place)
        self.end = self.calendar.end(target.interval)
        """Nothing that happens after this hour can bring the goods."""

    def is_due_then(self, hour: float) -> bool:
        """Format 2: whether demand that is due at this hour is that of the target's interval."""
        return max(self.calendar.first, self.calendar.first_ending_from(hour)) == self.target.interval

    @cached_property
    def quantity(self) -> float:
        """What is missing at the interval's end, and what came late within it."""
        return missed(self.target)


def missed(row: Shortfall) -> float:
    """What a row of the shortfalls says was not there when it was wanted."""
    return max(row.quantity, row.late)
