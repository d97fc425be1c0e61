"""Find what limits a delivery, by lifting limits and seeing whether the shortfall shrinks."""

from typing import Any

from cascade_planning.domain.lookup import Lookup
from cascade_planning.enterprise.data.network import Network
from cascade_planning.explain.conditions import Condition, Suspect, suspects, without
from cascade_planning.explain.family import family_of
from cascade_planning.explain.trial import Limit, Result, Trial
from cascade_planning.milp.work import Meter, Tally
from cascade_planning.search.context import SearchContext
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, Shortfall
from cascade_schemas.explanations import Cause

SHRINKS = 0.01
"""A smaller share of the shortfall counts as no change."""
MOST_TRIED = 4
"""A condition with more rows than this is named by all of them, and not narrowed down."""
WORDS = {
    "line_hours": ("line_hours", "line {1} at {0} has no hours for another batch", "hour"),
    "batch_limit": ("max_batches", "line {1} at {0} is at its max_batches for {2}", "batch"),
    "frozen_horizon": ("frozen", "the batches are frozen", "batch"),
    "lane_capacity": ("lane_capacity", "the lane for {2} from {0} to {1} is full", "unit"),
    "storage_capacity": ("storage", "{0} has no more room for {1}", "unit"),
}
"""By the name of a rule: the kind of cause, its words, and the unit that its worth is per."""
NO_SUPPLY = "there is no more to be had: nothing makes or supplies it in time, at a price that pays"


def find(case: Case, plan: EnterprisePlan, target: Shortfall, context: SearchContext) -> None:
    """A strategy that offers, in place of a plan, the causes and whether they count only together."""
    context.offer(0, None, _Inquiry(case, plan, target, context).causes)


class _Inquiry:
    def __init__(self, case: Case, plan: EnterprisePlan, target: Shortfall, meter: Meter) -> None:
        self._case, self._plan, self._target, self._meter = case, plan, target, Tally(meter.stopped)
        self._whole, self._family = Network(case), family_of(case, target.material)
        self._trial = Trial(self._whole, self._family, plan, target, self._meter)
        self._base = self._trial.run()

    def causes(self) -> tuple[list[Cause], bool]:
        if self._base.short < self._target.quantity / 2:
            return [self._not_a_whole_batch()], False
        limits, conditions = self._limits(self._trial), self._conditions()
        if limits or conditions:
            return limits + conditions, len(limits) > 1
        unpaid = self._unpaid()
        if unpaid is not None:
            return [unpaid], False
        together = self._conditions_together()
        return together or [Cause(kind="no_supply", says=NO_SUPPLY)], len(together) > 1

    def _frees(self, result: Result) -> float:
        gain = min(self._base.short, self._target.quantity) - result.short
        return gain if gain > SHRINKS * self._target.quantity else 0.0

    def _limits(self, trial: Trial) -> list[Cause]:
        """The fewest that must be lifted. None are named if none need be, or all would not do."""
        result, base = trial.run(trial.limits), trial.run()
        if not self._frees(result) or self._frees(base):
            return []
        needed = sorted(result.over, key=lambda limit: sum(result.over[limit].values()))
        for limit in list(needed):
            if self._frees(trial.run([other for other in needed if other != limit])):
                needed.remove(limit)
        result = trial.run(needed)
        return [self._limit(limit, result, base) for limit in needed if limit in result.over]

    def _limit(self, limit: Limit, result: Result, base: Result) -> Cause:
        (kind, words, per), used = WORDS[limit.rule], result.over[limit]
        first, last = (self._whole.grid.last_day(interval) for interval in (min(used), max(used)))
        when = (
            f"in the interval ending {last}"
            if first == last
            else f"in the intervals ending {first} to {last}"
        )
        limits = (row.identity() for row in self._case.line_limits)
        if kind == "line_hours" and any(key[:2] == limit.row and key[2] in used for key in limits):
            when += ", after the set-ups and the waits for goods that the site has reported"
        worth = round((result.value - base.value) / sum(used.values()), 4)
        fields = {"kind": kind, "says": f"{words.format(*limit.row)} {when}", "rows": (limit.row,)}
        return Cause.model_validate(fields | {"worth": worth, "per": per, "frees": self._frees(result)})

    def _without(self, lifted: list[Suspect], lift_limits: bool = False) -> Result:
        trial = Trial(self._whole, without(self._family, lifted), self._plan, self._target, self._meter)
        return trial.run(trial.limits if lift_limits else ())

    def _conditions(self) -> list[Cause]:
        """Those that help when lifted alone, each narrowed down to the rows that matter."""
        found = []
        for condition, rows in suspects(self._family, self._target):
            result = self._without([(condition, rows)])
            if not self._frees(result):
                continue
            candidates = list(rows) if len(rows) <= MOST_TRIED else []
            for row in candidates:
                rest = [other for other in rows if other is not row]
                fewer = self._without([(condition, rest)]) if rest else Result()
                if self._frees(fewer):
                    rows, result = rest, fewer
            found.append(self._condition(condition, rows, result))
        return found

    def _conditions_together(self) -> list[Cause]:
        needed = list(suspects(self._family, self._target))
        if not self._frees(self._without(needed, lift_limits=True)):
            return []
        for suspect in list(needed):
            if self._frees(
                self._without([other for other in needed if other is not suspect], lift_limits=True)
            ):
                needed.remove(suspect)
        trial = Trial(self._whole, without(self._family, needed), self._plan, self._target, self._meter)
        result = trial.run(trial.limits)
        return [self._condition(condition, rows, result) for condition, rows in needed] + self._limits(trial)

    def _condition(self, condition: Condition, rows: list[Any], result: Result) -> Cause:
        rows = sorted(
            rows, key=lambda row: getattr(row, condition.column), reverse=condition.lifted is not None
        )
        more = f", and {len(rows) - 2} more like it" if len(rows) > 2 else ""
        says = "; ".join(condition.words.format(**vars(row)) for row in rows[:2]) + more
        keys = tuple(tuple(map(str, row.identity())) for row in rows)
        return Cause(kind=condition.kind, says=says, rows=keys, frees=self._frees(result))

    def _unpaid(self) -> Cause | None:
        """Serving some of it is possible, perhaps with more hours, and lowers the objective."""
        step, trial = 2 * SHRINKS * self._base.short, self._trial
        for lifted in ((), trial.limits):
            base = trial.run(lifted)
            forced = trial.run(lifted, at_most=base.short - step)
            if forced.short < base.short:
                says = "it does not pay: it costs more than it earns, or takes from demand that earns more"
                return Cause(
                    kind="does_not_pay",
                    says=says,
                    worth=round((forced.value - base.value) / step, 4),
                    per="unit",
                )
        return None

    def _not_a_whole_batch(self) -> Cause:
        lookup, product = Lookup(self._family), self._target.material
        batch = min(
            (lookup.made_by(r).get(product) or float("inf") for r in self._family.line_tasks), default=0
        )
        small = self._target.quantity < batch < float("inf")
        why = (
            f"a batch makes at least {lookup.amount(batch, product)}"
            if small
            else "it needs whole batches all along its chain"
        )
        says = f"it does not pay in whole batches, as far as the search found: {why}"
        return Cause(kind="does_not_pay", says=says, frees=self._target.quantity - self._base.short)
