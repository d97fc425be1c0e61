"""Find what limits a delivery, by lifting limits and seeing whether the shortfall shrinks."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.explain.family import changed, family_of, upstream
from cascade_planning.explain.trial import Limit, Result, Trial
from cascade_planning.solver.channel import Channel
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan, Shortfall
from cascade_schemas.explanations import Cause

SHRINKS = 0.01
"""A smaller share of the shortfall counts as no change."""
MOST_TRIED = 4
"""A rule with more rows than this is named by all of them, and not narrowed down."""
WORDS = {
    "line_hours": ("line {1} at {0} has no hours for another batch", "hour"),
    "max_batches": ("line {1} at {0} is at its max_batches for {2}", "batch"),
    "frozen": ("the batches are frozen", "batch"),
    "lane_capacity": ("the lane for {2} from {0} to {1} is full", "unit"),
    "storage": ("{0} has no more room for {1}", "unit"),
}


class Rule(NamedTuple):
    """One that shapes the model, so that lifting it means building another."""

    kind: Any
    table: str
    column: str
    lifted: float | None
    says: str


RULES = (
    Rule(
        "lead_time",
        "lanes",
        "lead_days",
        0.0,
        "the lead time of {lead_days:g} days for {material} from {origin} to {destination}",
    ),
    Rule(
        "minimum_life",
        "lanes",
        "min_life_days",
        0.0,
        "the {min_life_days:g} days of life that {destination} asks of {material}",
    ),
    Rule(
        "shelf_life",
        "materials",
        "shelf_life_days",
        None,
        "the shelf life of {material}, {shelf_life_days:g} days",
    ),
    Rule("shelf_life", "stock", "expires", None, "the expiry of {material} at {site} on {expires}"),
    Rule(
        "quality_control",
        "materials",
        "qc_days",
        0.0,
        "the {qc_days:g} days of quality control for {material}",
    ),
)


def find(channel: Channel, case: Case, plan: EnterprisePlan, target: Shortfall) -> None:
    """A job for a solver process."""
    channel.offer(0, _Inquiry(case, plan, target).causes(), None)


class _Inquiry:
    def __init__(self, case: Case, plan: EnterprisePlan, target: Shortfall) -> None:
        self._case, self._plan, self._target = case, plan, target
        self._family, self._calendar = family_of(case, target.material), TimeGrid(case.settings)
        self._trial = Trial(case, self._family, plan, target)
        self._base = self._trial.run()

    def causes(self) -> tuple[list[Cause], bool]:
        """Also whether they count only together."""
        if self._base.short < self._target.quantity / 2:
            return [self._not_a_whole_batch()], False
        if limits := self._limits(self._trial):
            return limits + self._rules(), len(limits) > 1
        if rules := self._rules():
            return rules, False
        if (unpaid := self._unpaid()) is not None:
            return [unpaid], False
        if rules := self._rules_together():
            return rules, len(rules) > 1
        return [
            Cause(
                kind="no_supply",
                says="there is no more to be had: nothing makes or supplies it in time, at a price that pays",
            )
        ], False

    def _frees(self, result: Result) -> float:
        gain = min(self._base.short, self._target.quantity) - result.short
        return gain if gain > SHRINKS * self._target.quantity else 0.0

    def _limits(self, trial: Trial) -> list[Cause]:
        """The fewest that must be lifted. None are named if none need be, or all would not do."""
        if not self._frees(result := trial.run(trial.limits)) or self._frees(base := trial.run()):
            return []
        needed = sorted(result.over, key=lambda limit: sum(result.over[limit].values()))
        for limit in list(needed):
            if self._frees(trial.run([other for other in needed if other != limit])):
                needed.remove(limit)
        result = trial.run(needed)
        return [self._limit(limit, result, base) for limit in needed if limit in result.over]

    def _limit(self, limit: Limit, result: Result, base: Result) -> Cause:
        (words, per), used = WORDS[limit.kind], result.over[limit]
        first, last = (self._calendar.last_day(interval) for interval in (min(used), max(used)))
        when = (
            f"in the interval ending {last}"
            if first == last
            else f"in the intervals ending {first} to {last}"
        )
        limits = (row.identity() for row in self._case.line_limits)
        if limit.kind == "line_hours" and any(key[:2] == limit.row and key[2] in used for key in limits):
            when += ", after the set-ups and the waits for goods that the site has reported"
        worth = round((result.value - base.value) / sum(used.values()), 4)
        fields = {"kind": limit.kind, "says": f"{words.format(*limit.row)} {when}", "rows": (limit.row,)}
        return Cause.model_validate(fields | {"worth": worth, "per": per, "frees": self._frees(result)})

    def _candidates(self) -> Iterator[tuple[Rule, list[Any]]]:
        materials, others = (
            upstream(self._family, self._target.material),
            {s.site for s in self._case.sites if not s.own},
        )
        others.discard(self._target.site)
        for rule in RULES:
            rows = [
                row
                for row in getattr(self._family, rule.table)
                if row.material in materials
                and getattr(row, rule.column) != rule.lifted
                and getattr(row, "destination", "") not in others
            ]
            yield from [(rule, rows)] if rows else []

    def _without(self, family: Case, lift_limits: bool = False) -> Result:
        trial = Trial(self._case, family, self._plan, self._target)
        return trial.run(trial.limits if lift_limits else ())

    def _rules(self) -> list[Cause]:
        found = []
        for rule, rows in self._candidates():
            if not self._frees(result := self._without(self._lifting([(rule, rows)]))):
                continue
            for row in list(rows) if 1 < len(rows) <= MOST_TRIED else ():
                rest = [other for other in rows if other is not row]
                if rest and self._frees(fewer := self._without(self._lifting([(rule, rest)]))):
                    rows, result = rest, fewer
            found.append(self._rule(rule, rows, result))
        return found

    def _rules_together(self) -> list[Cause]:
        needed = list(self._candidates())
        if not self._frees(self._without(self._lifting(needed), lift_limits=True)):
            return []
        for candidate in list(needed):
            if self._frees(
                self._without(self._lifting([c for c in needed if c is not candidate]), lift_limits=True)
            ):
                needed.remove(candidate)
        trial = Trial(self._case, self._lifting(needed), self._plan, self._target)
        return [self._rule(rule, rows, trial.run(trial.limits)) for rule, rows in needed] + self._limits(
            trial
        )

    def _lifting(self, rules: list[tuple[Rule, list[Any]]]) -> Case:
        family = self._family
        for rule, rows in rules:
            family = changed(family, rule.table, rows, {rule.column: rule.lifted})
        return family

    def _rule(self, rule: Rule, rows: list[Any], result: Result) -> Cause:
        rows = sorted(rows, key=lambda row: getattr(row, rule.column), reverse=rule.lifted is not None)
        more = f", and {len(rows) - 2} more like it" if len(rows) > 2 else ""
        says = "; ".join(rule.says.format(**vars(row)) for row in rows[:2]) + more
        keys = tuple(tuple(map(str, row.identity())) for row in rows)
        return Cause(kind=rule.kind, says=says, rows=keys, frees=self._frees(result))

    def _unpaid(self) -> Cause | None:
        """Serving some of it is possible, perhaps with more hours, and lowers the objective."""
        step, trial = 2 * SHRINKS * self._base.short, self._trial
        for lifted in ((), trial.limits):
            base = trial.run(lifted)
            if (forced := trial.run(lifted, at_most=base.short - step)).short < base.short:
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
