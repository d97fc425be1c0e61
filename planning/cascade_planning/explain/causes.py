"""Find what limits a delivery, by lifting limits and facts and seeing whether the shortfall shrinks."""

import math
from collections.abc import Iterator, Mapping, Sequence

from cascade_planning.domain.lookup import grouped
from cascade_planning.enterprise.data.keys import BatchKey
from cascade_planning.explain import demand_facts, line_facts, supply_facts
from cascade_planning.explain.facts import Fact, cause_of
from cascade_planning.explain.family import cut_short
from cascade_planning.explain.limits import LINE_HOURS, LINE_LIMITS, WORDINGS, Limit, hours_by_task
from cascade_planning.explain.line_facts import Work
from cascade_planning.explain.narrowing import fewest
from cascade_planning.explain.question import Question
from cascade_planning.explain.sites import why_limited
from cascade_planning.explain.trial import TOLERANCE, Result
from cascade_planning.explain.trials import Suspect, Trials
from cascade_planning.explain.waits import what_it_waited_for
from cascade_planning.explain.words import NOT_KNOWN
from cascade_planning.milp.work import Meter, Tally
from cascade_schemas.case import Case
from cascade_schemas.explanations import Cause

NOT_FOUND = (
    "the cause is not known: nothing in the model is in the way, so more effort may find a better plan"
)
HOURS_AHEAD = 180 * 24
"""How far past the shortfall a large model looks at first."""

Found = tuple[list[Cause], bool]
"""Causes, and whether they count only together."""


def find_causes(question: Question, meter: Meter) -> Found:
    """Each cause makes the shortfall smaller when it is lifted. Where none does, the one cause says so."""
    if not question.upstream.lanes and not question.lookup.sites[question.target.site].own:
        says = f"no lane brings {question.target.material} to {question.target.site}"
        return [Cause(kind="no_supply", says=says, rows=(question.place,), frees=question.quantity)], False
    for case in _horizons(question):
        trials = Trials(question, Tally(meter.stopped), case)
        found = _Inquiry(question, trials).causes()
        if found:
            return found
        if question.case.settings.dated and not trials.sees_it:
            break
    unknown = Cause(kind="not_known", says=NOT_KNOWN if trials.sees_it else NOT_FOUND)
    return [_from_the_orders(question, trials) or unknown], False


def _from_the_orders(question: Question, trials: Trials) -> Cause | None:
    """Format 2: a delivery can become late when the orders are dated, which the model does not see."""
    if not question.case.settings.dated:
        return None
    if question.target.cause and not trials.sees_it:
        return Cause(kind="lead_time", says=question.target.cause)
    return what_it_waited_for(question)


def _horizons(question: Question) -> Iterator[Case]:
    """A large family is first tried without its far future, which is slow and seldom matters."""
    family, grid = question.family, question.calendar
    last = grid.first_ending_from(question.end + HOURS_AHEAD)
    if family.case is not question.case and last - grid.first < len(grid.intervals) * 2 / 3:
        yield cut_short(family.case, last)
    yield family.case


def _facts(question: Question) -> list[Fact]:
    work = Work(question.lookup, question.calendar, question.upstream.tasks, question.end)
    return [
        *supply_facts.no_suppliers(question),
        *demand_facts.higher_priorities(question),
        *line_facts.long_batches(work),
        *line_facts.downtime(work),
        *line_facts.shifts(work),
        *(_dated_facts(question, work) if question.case.settings.dated else ()),
        *supply_facts.lead_times(question),
        *supply_facts.minimum_lives(question),
        *supply_facts.shelf_lives(question),
        *supply_facts.quality_control(question),
        *supply_facts.receipts(question),
        *supply_facts.last_plan(question),
        *supply_facts.margins(question),
        *demand_facts.other_demand(question),
        *demand_facts.no_penalty(question),
    ]


def _dated_facts(question: Question, work: Work) -> list[Fact]:
    """Under format 1 the model knows none of these but through what the sites have said."""
    return [
        *line_facts.resources(work),
        *line_facts.first_batches(work),
        *line_facts.changeovers(work),
        *line_facts.minimum_campaigns(work),
        *line_facts.site_limits(work),
        *supply_facts.no_prices(question),
    ]


def _batch_times(question: Question) -> Iterator[Fact]:
    """Format 2: any batch takes time, which is worth saying only when nothing else is in the way."""
    work = Work(question.lookup, question.calendar, question.upstream.tasks, question.end)
    return line_facts.batch_times(work._replace(tasks=work.tasks if question.case.settings.dated else ()))


class _Inquiry:
    def __init__(self, question: Question, trials: Trials) -> None:
        self._question, self._trials = question, trials

    def causes(self) -> Found | None:
        if not self._trials.sees_it:
            return None if self._question.case.settings.dated else self._not_in_whole_batches()
        suspects: list[Suspect] = [*self._trials.limits, *_facts(self._question)]
        last_resort = [*supply_facts.stock_alone(self._question), *_batch_times(self._question)]
        found = self._each_alone(suspects) or self._each_alone(last_resort) or self._unpaid([])
        suspects += last_resort
        return found or self._together(suspects) or self._hindered_and_unpaid(suspects)

    def _not_in_whole_batches(self) -> Found | None:
        """A model with divisible batches serves it, and no longer does once they are rounded."""
        if self._trials.rounded().short < self._question.quantity / 2:
            return None
        counts = {
            key: count for key, count in _planned(self._question).items() if key in self._trials.base.batches
        }
        return self._part_of_a_batch(self._trials.base, counts)

    def _each_alone(self, suspects: Sequence[Suspect]) -> Found | None:
        """A line's own hours and what its site has said of them are tried as one kind."""
        groups = grouped(suspects, _group_of)
        needed = (self._trials.narrowed(sorted(group, key=_is_line_hours)) for group in groups.values())
        found = [self._worded(each) for each in needed if each]
        if len(found) <= 1:
            return found[0] if found else None
        causes = [cause for each in found for cause in _alternatives(*each)]
        return list({cause.says: cause for cause in causes}.values()), False

    def _together(self, suspects: Sequence[Suspect]) -> Found | None:
        needed = self._trials.narrowed(suspects)
        return self._worded(needed) if needed else None

    def _worded(self, needed: Sequence[Suspect], forced: bool = False) -> Found:
        facts = [each for each in needed if isinstance(each, Fact)]
        result, frees = self._trials.run(needed, forced), self._trials.frees(needed)
        limits = [each for each in needed if isinstance(each, Limit) and each in result.over]
        # A line that is full anyway is not held back by what its site has said.
        limits = [e for e in limits if e.rule != LINE_LIMITS or Limit(LINE_HOURS, e.row) not in limits]
        limits = [each for each in limits if not _is_only_a_full_lines(self._question, each, limits, result)]
        parts = [
            self._of_limit(limit, result, Result() if forced else self._trials.run(facts)) for limit in limits
        ]
        parts += [([cause_of(same)], False) for same in grouped(facts, lambda each: each.kind).values()]
        causes, together = parts[0] if len(parts) == 1 else ([c for part, _ in parts for c in part], True)
        doubt = "" if self._trials.is_narrowed(needed) else ". Not all of these may matter"
        distinct = {c.says: c.model_copy(update={"frees": frees, "says": c.says + doubt}) for c in causes}
        return list(distinct.values()), together and len(distinct) > 1

    def _of_limit(self, limit: Limit, result: Result, before: Result) -> Found:
        wording, over = WORDINGS[limit.rule], result.over[limit]
        if limit.rule == LINE_LIMITS:
            found = self._at_the_site(limit, result)
            if found[0]:
                return found
        span = min(each.span[0] for each in over), max(each.span[1] for each in over)
        cause = Cause(
            kind=wording.kind, says=wording.says(self._question, limit.row, span), rows=(limit.row,)
        )
        if wording.per and self._question.is_priced and math.isfinite(before.value):
            more = sum(abs(result.activity[each.row] - before.activity[each.row]) for each in over)
            worth = round((result.value - before.value) / max(more, TOLERANCE), 4)
            cause = cause.model_copy(update={"worth": worth, "per": wording.per})
        return [cause], False

    def _at_the_site(self, limit: Limit, result: Result) -> Found:
        """The model knows only the hours that a site has asked for. The site's own rules say why it did."""
        question = self._question
        tasks = [row for row in question.upstream.tasks if (row.site, row.line) == limit.row]
        batches = {key: math.ceil(count - TOLERANCE) for key, count in result.batches.items()}
        modelled = {row.task for row in question.family.case.line_tasks}
        batches |= {key: count for key, count in _planned(question).items() if key.task not in modelled}
        return why_limited(question.case, limit.row[0], tasks, batches, question.target.interval)

    def _unpaid(self, lifted: Sequence[Suspect]) -> Found | None:
        """Serving some of it is possible, and lowers the objective."""
        base, forced = self._trials.run(lifted), self._trials.run(lifted, forced=True)
        possible = forced.finished and forced.short < base.short < math.inf
        if not possible or not self._is_a_matter_of_money(lifted):
            return None
        divisible = self._trials.in_parts(lifted)
        in_part = self._part_of_a_batch(divisible, base.batches) if divisible.short < base.short / 2 else None
        says = "it does not pay: it earns no more than it costs, counting penalties and other demand"
        worth = round((forced.value - base.value) / (base.short - forced.short), 4)
        cause = Cause(kind="does_not_pay", says=says)
        priced = cause.model_copy(update={"worth": worth, "per": "unit"})
        return in_part or ([priced if self._question.is_priced else cause], False)

    def _is_a_matter_of_money(self, lifted: Sequence[Suspect]) -> bool:
        """Where some things come before money, a higher penalty must be seen to help."""
        question = self._question
        return question.is_priced or self._trials.frees([*lifted, demand_facts.low_penalty(question)]) > 0

    def _hindered_and_unpaid(self, suspects: Sequence[Suspect]) -> Found | None:
        """Something makes it impossible, and without that it would still not pay."""

        def is_possible(lifted: Sequence[Suspect]) -> bool:
            return self._trials.may_go_on and self._trials.run(lifted, forced=True).short < math.inf

        if not is_possible(suspects):
            return None
        needed = fewest(suspects, is_possible)
        if self._trials.frees(needed):
            return self._worded(needed)
        unpaid = self._unpaid(needed)
        return unpaid and ([*self._worded(needed, forced=True)[0], *unpaid[0]], True)

    def _part_of_a_batch(self, result: Result, before: Mapping[BatchKey, float]) -> Found | None:
        """The model serves it with less than one batch more than `before`."""
        question, lookup = self._question, self._question.lookup
        for row in question.upstream.tasks:
            planned = sum(count for key, count in before.items() if key[:3] == row.identity())
            counts = (count for key, count in result.batches.items() if key[:3] == row.identity())
            if TOLERANCE < sum(counts) - planned < 1 - TOLERANCE:
                product = next(m for m in lookup.outputs[row.task] if m in question.upstream.materials)
                batch = lookup.amount(lookup.made_by(row)[product], product)
                says = "it does not pay in whole batches: it needs only a part of one more batch of"
                says += f" {row.task}, and a batch makes at least {batch}"
                frees = question.quantity - result.short
                return [Cause(kind="does_not_pay", says=says, rows=(row.identity(),), frees=frees)], False
        return None


def _is_only_a_full_lines(question: Question, limit: Limit, limits: Sequence[Limit], result: Result) -> bool:
    """A crew that works on none but full lines is not what holds them back."""
    full = [each.row for each in limits if each.rule == LINE_HOURS]
    if limit.rule != "resource_limit" or not full:
        return False
    users = {
        (use.site, use.equipment)
        for use in question.case.resource_use
        if (use.site, use.resource) == limit.row
    }
    spans = [each.span for line in full for each in result.over[Limit(LINE_HOURS, line)]]
    return not any(
        hours_by_task(question, line, span) for line in users if line not in full for span in spans
    )


def _planned(question: Question) -> dict[BatchKey, int]:
    return {
        BatchKey(row.site, row.line, row.task, row.interval): row.batches for row in question.plan.production
    }


def _group_of(suspect: Suspect) -> tuple[type, str]:
    if isinstance(suspect, Fact):
        return Fact, suspect.kind
    return Limit, LINE_HOURS if suspect.rule == LINE_LIMITS else WORDINGS[suspect.rule].kind


def _is_line_hours(suspect: Suspect) -> bool:
    return isinstance(suspect, Limit) and suspect.rule == LINE_HOURS


def _alternatives(causes: list[Cause], together: bool) -> list[Cause]:
    """Causes that count only together become one, to stand beside others that each count alone."""
    if not together:
        return causes
    says = "; and ".join(cause.says for cause in causes)
    rows = tuple(row for cause in causes for row in cause.rows)
    return [Cause(kind=causes[0].kind, says=says, rows=rows, frees=causes[0].frees)]
