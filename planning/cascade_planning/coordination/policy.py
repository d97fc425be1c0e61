"""The coordination policy: given how the sites did with an enterprise plan, what to do next.

It is a pure function of its arguments. The command, the services and scenarios all drive it, which is why
they reach the same plan. A negotiation has three stages:

1. capacity: the enterprise plans again under the sites' capacity cuts, and the best round is kept;
2. schedule: lines whose units lag are delayed, which opens another capacity stage;
3. final: nothing is left but the wider search that follows a quick repair.
"""

from dataclasses import dataclass

from cascade_planning.coordination.feedback.limits import Limits, restated, tightened
from cascade_schemas.case import Case
from cascade_schemas.negotiation import Negotiation, RoundScore

ON_TIME_GOAL = 0.995
"""The share of targets on time at which nothing more is asked of the enterprise."""
ON_TIME_FLOOR = 0.99
"""A round with this share of its targets on time beats any without, whatever they earn."""


@dataclass(frozen=True)
class Answers:
    """What all the sites have said of one version of the plan."""

    score: RoundScore
    cuts: Limits = ()
    """From the campaign planners."""
    delays: Limits = ()
    """From the schedulers."""


@dataclass(frozen=True)
class Reissue:
    """Hand the plan of `version` to the sites again, under other `limits` if there are any."""

    version: int
    negotiation: Negotiation
    limits: Limits | None = None


@dataclass(frozen=True)
class Refit:
    """Plan the enterprise again under tighter limits. If no plan keeps to them, do `otherwise`."""

    limits: Limits
    negotiation: Negotiation
    otherwise: Reissue


@dataclass(frozen=True)
class Reoptimise:
    """Search more widely than the repair did. If that gains too little, the plan stands."""

    negotiation: Negotiation


@dataclass(frozen=True)
class AwaitSchedules:
    """Ask again with the schedulers' answers."""


@dataclass(frozen=True)
class Done:
    """The plan stands."""


Revision = Reissue | Refit | Reoptimise
Step = Revision | AwaitSchedules | Done


def next_step(case: Case, negotiation: Negotiation, answers: Answers, *, may_solve: bool = True) -> Step:
    """What follows the version that was planned from `case`. Without `may_solve`, how to end soonest."""
    may_repeat = may_solve and negotiation.rounds < case.settings.feedback_rounds
    if negotiation.stage == "capacity":
        revision = _capacity_stage(case, negotiation, answers, may_repeat)
        if revision:
            return revision
    if answers.score.unscheduled is None:
        return AwaitSchedules()
    if negotiation.stage != "final":
        revision = _schedule_stage(case, negotiation, answers, may_repeat)
        if revision:
            return revision
    if negotiation.provisional and may_solve:
        return Reoptimise(Negotiation(rounds=negotiation.rounds, agreed=answers.score))
    return Done()


def _capacity_stage(case: Case, state: Negotiation, answers: Answers, may_repeat: bool) -> Revision | None:
    """None when the stage ends with the present version as its best."""
    score = answers.score
    best = max(state.best or score, score, key=_rank)
    limits = (restated if case.settings.dated else tightened)(case.line_limits, answers.cuts)
    if may_repeat and limits is not None and (score.on_time < ON_TIME_GOAL or _gives_back(case, limits)):
        following = state.model_copy(update={"rounds": state.rounds + 1, "best": best})
        return Refit(limits, following, otherwise=_keep_best(following, best))
    if best.version != score.version:
        return _keep_best(state, best)
    return None


def _schedule_stage(case: Case, state: Negotiation, answers: Answers, may_repeat: bool) -> Revision | None:
    """None when the present version is agreed."""
    score = answers.score
    if state.agreed and _is_worse(score, state.agreed):
        return Reissue(state.agreed.version, state.model_copy(update={"stage": "final", "best": None}))
    limits = tightened(case.line_limits, answers.delays)
    if may_repeat and limits and score.unscheduled:
        following = state.model_copy(
            update={"stage": "capacity", "rounds": state.rounds + 1, "best": None, "agreed": score}
        )
        reissue = Reissue(score.version, following, limits)
        # A format 2 plan has times of its own, so it is moved at once. In format 1 the campaigns move first.
        return Refit(limits, following, otherwise=reissue) if case.settings.dated else reissue
    return None


def _gives_back(case: Case, limits: Limits) -> bool:
    """Whether some line has more hours under these limits than under the case's."""
    lost = {row.identity(): row.lost_hours for row in limits}
    return any(lost.get(row.identity(), 0.0) < row.lost_hours for row in case.line_limits)


def _keep_best(state: Negotiation, best: RoundScore) -> Reissue:
    return Reissue(best.version, state.model_copy(update={"stage": "schedule", "best": None}))


def _rank(score: RoundScore) -> tuple[tuple[float, ...], float, float]:
    return score.service, min(score.on_time, ON_TIME_FLOOR), score.profit


def _is_worse(score: RoundScore, agreed: RoundScore) -> bool:
    less_punctual = score.on_time < min(agreed.on_time, ON_TIME_FLOOR)
    # The service of a version that the units cannot keep up with is no mark to go by.
    serves_less = not agreed.unscheduled and score.service < agreed.service
    return less_punctual or serves_less or (score.unscheduled or 0) > (agreed.unscheduled or 0)
