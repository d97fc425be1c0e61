"""The enterprise's part in a negotiation: its first plan, and the revisions that the policy asks for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from cascade_planning.audit import audit_enterprise
from cascade_planning.coordination.feedback.lapse import limits_under_new_facts, limits_under_new_plan
from cascade_planning.coordination.feedback.limits import with_limits
from cascade_planning.coordination.feedback.service import service_before_money
from cascade_planning.coordination.policy import Refit, Reissue, Reoptimise, Revision
from cascade_planning.coordination.replan.amended import Amendment, amendment
from cascade_planning.coordination.replan.changes import cost_of_changes
from cascade_planning.coordination.replan.present import kept_to
from cascade_planning.enterprise.focus import merged, reach_of_facts, reach_of_plan
from cascade_planning.enterprise.planner import solve_enterprise
from cascade_planning.enterprise.replanning import prepare_repair, refit, reoptimise, repair, widen
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener, Outcome, rejudged
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.negotiation import Focus, Negotiation
from cascade_schemas.summary import Summary

CLOSE_ENOUGH = 2e-3
"""A repair with a gap below this is not followed by a full search. A format 2 plan has no gap."""
WORTH_A_NEW_VERSION = 5e-4
"""The least share by which that search must gain."""
WORTH_A_LOCAL_VERSION = 2e-5
"""The same for a search round the change, which upsets far less."""
FEW_ORDERS = 300
"""Up to this many, a repair of the model is quick, and competes with the amendment of a format 2 plan."""
FEW_COUNTS = 100
"""A format 1 plan with no more batch counts than this is searched whole after a repair, which is quick."""
FEW_MATERIALS = 0.5
"""Changes to a larger share of the materials are searched for in the whole model."""
NOWHERE = (Focus(material="", first=0, last=0),)
"""For a change that the plan has not felt."""
STEADYING_PENALTY = 0.1
"""The `change_penalty` between rounds of a first plan."""


@dataclass(frozen=True)
class Proposal:
    """One version of the enterprise plan, as it is put to the sites."""

    version: int
    case: Case
    """With the limits that it keeps to."""
    outcome: Outcome[EnterprisePlan]
    negotiation: Negotiation

    @property
    def plan(self) -> EnterprisePlan:
        """Only a first proposal can lack one, and then there is nothing to negotiate."""
        assert self.outcome.plan is not None
        return self.outcome.plan


@dataclass(frozen=True)
class Revised:
    """What came of a revision."""

    proposal: Proposal | None
    """None if the plan stands."""
    search: Summary | None = None
    """Of the search that it took, if any, whether or not that found a plan."""


Earlier = Callable[[int], Proposal | None]
"""Finds an earlier version of the same facts."""


def first_proposal(
    case: Case,
    last: Proposal | None,
    options: SearchOptions,
    progress: Listener | None,
    repair_effort: float = 1.0,
) -> Proposal:
    """The plan of new facts: a repair of `last`, the plan of earlier ones, or else a search from nothing."""
    if last is None:
        return Proposal(1, case, solve_enterprise(case, options, progress, brief=True), Negotiation())
    if last.case.settings.dated != case.settings.dated:
        # A plan by other rules has nothing to repair.
        return replace(first_proposal(case, None, options, progress), version=last.version + 1)
    case = with_limits(case, limits_under_new_facts(last.case, case))
    quick = replace(options, effort=options.effort * repair_effort)
    case, outcome, is_enough = _answer(case, last, quick, progress)
    foci = () if is_enough else _foci(case, last, outcome)
    if outcome.plan is not None:
        limits = limits_under_new_plan(case.line_limits, last.plan, outcome.plan)
        if limits != case.line_limits:
            # Its bound was that of a case with more limits.
            unproven = outcome.summary.model_copy(update={"status": "feasible", "bound": None, "gap": None})
            case, outcome = with_limits(case, limits), Outcome(unproven, outcome.plan)
            is_enough = False
    return Proposal(last.version + 1, case, outcome, Negotiation(provisional=not is_enough, foci=foci))


def _foci(case: Case, last: Proposal, outcome: Outcome[EnterprisePlan]) -> tuple[Focus, ...]:
    """What the search after a repair is to look at, with what it has yet to look at for earlier facts."""
    waiting = last.negotiation
    if case.settings.dated or outcome.plan is None or (waiting.provisional and not waiting.foci):
        return ()
    reach = reach_of_facts(last.case, case)
    foci = merged([*waiting.foci, *reach.foci, *reach_of_plan(case, last.plan, outcome.plan)])
    is_few = len({focus.material for focus in foci}) <= FEW_MATERIALS * len(case.materials)
    return (
        (foci or NOWHERE) if reach.is_local and is_few and len(outcome.plan.production) > FEW_COUNTS else ()
    )


def _answer(
    case: Case, last: Proposal, options: SearchOptions, progress: Listener | None
) -> tuple[Case, Outcome[EnterprisePlan], bool]:
    """The first answer to new facts, and whether it makes a search of the whole model needless."""
    amended = None
    if case.settings.dated:
        amended = amendment(case, last.case, last.plan, progress)
        if amended and len(case.last_orders) > FEW_ORDERS:
            return case, amended.outcome, amended.is_enough
    repaired, outcome = repair(case, last.case, last.plan, options, progress)
    if amended and not _beats(case, outcome, amended):
        return case, amended.outcome, amended.is_enough
    gap = outcome.summary.gap
    return repaired, outcome, gap is not None and gap <= CLOSE_ENOUGH


def _beats(case: Case, repaired: Outcome[EnterprisePlan], amended: Amendment) -> bool:
    """Stock for safety or for later demand may be in no objective, and only the model sees all of it."""
    if repaired.plan and not amended.sees_all:
        return not _is_better(case, amended.outcome, repaired)
    return _is_better(case, repaired, amended.outcome)


def prepare_for_new_facts(current: Proposal) -> None:
    """Get ready to repair this plan. It only saves time: the repair is the same without it."""
    if len(current.plan.orders) <= FEW_ORDERS:
        prepare_repair(current.case.model_copy(update=kept_to(current.case, current.plan)))


def revise(
    step: Revision, current: Proposal, earlier: Earlier, options: SearchOptions, progress: Listener | None
) -> Revised:
    """Carry out a step of the policy."""
    if isinstance(step, Reissue):
        return Revised(_reissue(step, current, earlier))
    if isinstance(step, Refit):
        return _refit(step, current, earlier, options, progress)
    return _reoptimise(step, current, options, progress)


def _reissue(step: Reissue, current: Proposal, earlier: Earlier) -> Proposal:
    """A log that has been compacted may have lost the version, and then the present one serves."""
    source = earlier(step.version) or current
    case = source.case if step.limits is None else with_limits(source.case, step.limits)
    return Proposal(current.version + 1, case, source.outcome, step.negotiation)


def _refit(
    step: Refit, current: Proposal, earlier: Earlier, options: SearchOptions, progress: Listener | None
) -> Revised:
    case = with_limits(current.case, step.limits)
    if current.negotiation.foci:
        case, outcome = repair(case, current.case, current.plan, options, progress)
    else:
        outcome = refit(_steadied(case, current), current.plan, options, progress)
    if outcome.plan is None:
        return Revised(_reissue(step.otherwise, current, earlier), outcome.summary)
    # Tighter limits cannot raise the bound, and the steadying penalty is no part of the plan's objective.
    judged = rejudged(outcome, audit_enterprise(case, outcome.plan), current.outcome.summary.bound)
    return Revised(Proposal(current.version + 1, case, judged, step.negotiation), outcome.summary)


def _reoptimise(
    step: Reoptimise, current: Proposal, options: SearchOptions, progress: Listener | None
) -> Revised:
    """The present plan becomes the one to keep to, so a change must pay for itself again."""
    case = current.case.model_copy(update=kept_to(current.case, current.plan))
    foci = current.negotiation.foci
    if foci:
        outcome = widen(case, current.plan, foci, options, progress)
    else:
        case, outcome = reoptimise(case, options, progress)
    worth = WORTH_A_LOCAL_VERSION if foci else WORTH_A_NEW_VERSION
    if not _is_better(current.case, outcome, current.outcome, worth):
        return Revised(None, outcome.summary)
    return Revised(Proposal(current.version + 1, case, outcome, step.negotiation), outcome.summary)


def _is_better(
    case: Case,
    outcome: Outcome[EnterprisePlan],
    current: Outcome[EnterprisePlan],
    worth: float = WORTH_A_NEW_VERSION,
) -> bool:
    """Service that comes before money is not in the objective, so it is looked at first."""
    if outcome.plan is None or current.plan is None:
        return False
    before, after = (service_before_money(case, plan.orders) for plan in (current.plan, outcome.plan))
    if after != before:
        return after > before
    standing = (current.summary.objective or 0) + current.summary.figures.get("change_penalty", 0)
    upset = cost_of_changes(case, current.plan, outcome.plan) if case.settings.dated else 0.0
    return (outcome.summary.objective or 0) - standing - upset > worth * abs(standing)


def _steadied(case: Case, current: Proposal) -> Case:
    """Once the sites have had their say, a change must pay for itself, or it would upset what works."""
    if not current.case.line_limits or case.last_production or case.last_orders:
        return case
    settings = case.settings.model_copy(update={"frozen_days": 0, "change_penalty": STEADYING_PENALTY})
    return case.model_copy(update=kept_to(case, current.plan) | {"settings": settings, "last_shipments": ()})
