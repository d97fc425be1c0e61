"""Why a site cannot make what is wanted, found by lifting its facts and timing its batches again."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import from_targets
from cascade_planning.campaigns.dispatching.dispatcher import dispatch
from cascade_planning.campaigns.solution import plan_from
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.data.keys import BatchKey
from cascade_planning.explain import line_facts
from cascade_planning.explain.facts import Fact, cause_of, fact, without
from cascade_planning.explain.line_facts import Work
from cascade_planning.explain.narrowing import fewest
from cascade_planning.explain.upstream import Upstream
from cascade_planning.explain.words import NOT_KNOWN, counted, moment
from cascade_schemas.campaigns import Arrival, CampaignPlan, SiteShortfall
from cascade_schemas.case import Case
from cascade_schemas.explanations import Cause, Explanation
from cascade_schemas.rows import LineTask
from cascade_schemas.targets import ProductionTarget, SiteTargets

LINE_FACTS = (
    line_facts.resources,
    line_facts.first_batches,
    line_facts.shifts,
    line_facts.changeovers,
    line_facts.minimum_campaigns,
    line_facts.downtime,
)
TOLERANCE = 1e-6
CHOSEN_OTHERWISE = (
    "the cause is not known: the site could meet this target, so its search either gave it up for something "
    "that counts for more, or did not find the way"
)


class _SiteTrial:
    """The campaign planner's own dispatcher, which follows the targets as early or as late as suits them."""

    def __init__(
        self,
        case: Case,
        site: str,
        targets: SiteTargets,
        arrivals: Sequence[Arrival],
        counts: Callable[[SiteShortfall], bool],
    ) -> None:
        self._case, self._site, self._targets = case, site, targets
        self._arrivals, self._counts = arrivals, counts

    def behind(self, lifted: Iterable[Fact]) -> float:
        """The least of the shortfalls that count."""
        site = Site(without(self._case, lifted), self._site, self._targets, self._arrivals)
        agendas = [from_targets(site, lead) for lead in sorted({0, 1, site.last})]
        plans = (plan_from(dispatch(site, agenda)) for agenda in (*agendas, agendas[0].made_eager()))
        return min(sum(row.quantity for row in plan.shortfalls if self._counts(row)) for plan in plans)

    def causes(self, facts: Sequence[Fact], most: float) -> tuple[list[Cause], bool]:
        """The facts that bring the shortfall under `most`, and whether they do so only together."""
        base = min(most, self.behind(()))

        def helps(lifted: Sequence[Fact]) -> bool:
            return self.behind(lifted) < base - TOLERANCE

        if base <= TOLERANCE or not facts or not helps(facts):
            return [], False
        found = [fewest(each, helps) for each in grouped(facts, lambda f: f.kind).values() if helps(each)]
        if found:
            causes = [cause_of(each, base - self.behind(each)) for each in found]
            return sorted(causes, key=lambda cause: -cause.frees), False
        needed = fewest(facts, helps)
        return [cause_of([each], base - self.behind(needed)) for each in needed], len(needed) > 1


def why_limited(
    case: Case, site: str, tasks: Sequence[LineTask], batches: Mapping[BatchKey, int], last: int
) -> tuple[list[Cause], bool]:
    """What keeps `tasks` from finishing these batches by interval `last`, even with every input to hand."""
    grid = TimeGrid(case.settings)
    wanted = [
        ProductionTarget(
            **key._asdict(), due=grid.last_day(key.interval), batches=count, quantity=count, late_penalty=1
        )
        for key, count in batches.items()
        if key.site == site and key.interval <= last
    ]
    alone = {
        "settings": case.settings.model_copy(update={"campaign_intervals": last - grid.first + 1}),
        "recipes": tuple(row for row in case.recipes if row.ratio > 0),
        "storage": (),
        "stock": (),
    }
    targets = SiteTargets(production_targets=tuple(wanted))
    # Lines that share a crew can pass a delay to one another, so every batch of the site counts.
    trial = _SiteTrial(case.model_copy(update=alone), site, targets, (), lambda _: True)
    work = Work(Lookup(case), grid, tasks, grid.end(last))
    return trial.causes([each for facts in LINE_FACTS for each in facts(work)], float("inf"))


def explain_site(case: Case, targets: SiteTargets, plan: CampaignPlan, target: SiteShortfall) -> Explanation:
    """Why a site's campaigns are behind one of its targets."""
    lookup, grid = Lookup(case), TimeGrid(case.settings)
    material = target.item if target.kind == "delivery" else lookup.main_output(target.item)
    upstream = Upstream(lookup, (target.site, material))
    tasks = [row for row in upstream.tasks if row.site == target.site]
    work = Work(lookup, grid, tasks, grid.end(target.interval))
    inputs = [name for site, name in upstream.places if site == target.site]
    facts = [each for facts in LINE_FACTS for each in facts(work)]
    facts += _late_inputs(work, target, inputs, plan.arrivals)

    def is_then(row: SiteShortfall) -> bool:
        return (row.kind, row.interval) == (target.kind, target.interval)

    trial = partial(_SiteTrial, case, target.site, targets, plan.arrivals)
    causes, together = trial(lambda row: is_then(row) and row.item == target.item).causes(
        facts, target.quantity
    )
    if not causes:
        # The dispatcher may meet this target by missing another.
        causes, together = trial(is_then).causes(
            facts, sum(row.quantity for row in filter(is_then, plan.shortfalls))
        )
    unknown = CHOSEN_OTHERWISE if not causes and trial(is_then).behind(()) <= TOLERANCE else NOT_KNOWN
    if target.kind == "delivery":
        amount = lookup.amount(target.quantity, material)
    else:
        amount = f"{counted(target.quantity, 'batch', 'batches')} of {target.item}"
    return Explanation(
        **target.model_dump(include={"site", "interval", "due", "quantity"}),
        material=material,
        says=f"{target.site} is behind its {target.kind} targets by {amount} on {target.due}",
        causes=tuple(causes) or (Cause(kind="not_known", says=unknown),),
        together=together,
    )


def _late_inputs(
    work: Work, target: SiteShortfall, materials: Sequence[str], arrivals: Sequence[Arrival]
) -> Iterator[Fact]:
    """The goods that come to the site from elsewhere."""
    for material in materials:
        coming = sorted(row.released for row in arrivals if row.material == material)
        if coming:
            opens = work.calendar.moment(work.calendar.start(target.interval))
            ready = next((when for when in coming if when > opens), coming[-1])
            says = f"{target.site} waits for {material}: a delivery of it is ready only on {moment(ready)}"
            yield fact(
                "waiting", says, "storage", [work.lookup.storage(target.site, material)], on_demand=True
            )
