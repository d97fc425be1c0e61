"""The audit of one site's campaign plan."""

from cascade_planning.audit.campaigns import charges, dates, lines, materials, tables
from cascade_planning.audit.campaigns.dated_replay import DatedSiteReplay
from cascade_planning.audit.campaigns.figures import objective_and_figures
from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.report import Report, breaches_of
from cascade_schemas.campaigns import CampaignPlan
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets

CHECKS = (
    lines.campaign_length,
    lines.inside_the_horizon,
    lines.changeover,
    lines.campaign_sequence,
    lines.downtime,
    lines.movable_downtime,
    lines.pinned_campaigns,
    lines.minimum_campaign,
    lines.batch_limit,
    lines.resource_limit,
    lines.bulk_limit,
    materials.no_negative_stock,
    materials.lots_are_good_and_released,
    materials.expired_stock_leaves,
    materials.storage_capacity,
    materials.closing_stock,
    materials.deliveries_within_demand,
    materials.forbidden_shortfall,
    materials.dispatches_suit_their_lane,
    materials.arrivals_were_promised,
    materials.quality_control,
    materials.outsourcing_limits,
    materials.disposal,
    tables.site_tables,
)
"""Each yields the details of its breaches, once `known_names` has found none."""
RULES = (tables.known_names, *CHECKS, *dates.CHECKS, *charges.PENALTIES, charges.finish_hour)
"""All that the audit runs. Each constraint of the campaign model has a twin of the same name here."""


def audit_campaigns(case: Case, site: str, targets: SiteTargets | None, plan: CampaignPlan) -> Report:
    """Check a site's plan against its targets, or with none against its own demand, and value it."""
    return replayed(case, site, targets, plan)[1]


def replayed(
    case: Case, site: str, targets: SiteTargets | None, plan: CampaignPlan
) -> tuple[SiteReplay, Report]:
    """The report, with the replay that it came from. A plan with unknown names is not replayed."""
    replay = (DatedSiteReplay if case.settings.dated else SiteReplay)(case, site, targets, plan)
    unknown = breaches_of([tables.known_names], replay)
    if unknown:
        return replay, Report(unknown)
    replay.replay()
    breaches = breaches_of(CHECKS, replay)
    if isinstance(replay, DatedSiteReplay):
        breaches += breaches_of(dates.CHECKS, replay)
    return replay, Report(breaches, *objective_and_figures(replay))
