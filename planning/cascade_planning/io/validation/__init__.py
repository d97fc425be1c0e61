"""What must hold of a case, one named check per fault, and of the targets and plans that come with it."""

from collections.abc import Iterable

from cascade_planning.domain.faults import InputError, suggestion
from cascade_planning.domain.horizon import rolled
from cascade_planning.io.validation import (
    dates,
    mappings,
    names,
    options,
    plans,
    prospects,
    supply,
    trade,
    validity,
    values,
)
from cascade_planning.io.validation.finding import Finding
from cascade_planning.io.validation.in_memory import revalidated
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.targets import SiteTargets

EVERY_CASE = (
    names.duplicate_keys,
    names.unknown_materials,
    names.unknown_sites,
    names.unknown_tasks,
    names.units_named_like_lines,
    names.unknown_equipment,
    names.unknown_resources,
    names.tasks_that_a_line_cannot_run,
    names.outside_sites_holding_things,
    mappings.unknown_tables_and_columns,
    mappings.codes_in_a_chain,
    values.ranges_upside_down,
    values.batches_taking_no_time,
    values.running_batches_out_of_range,
    values.unit_recipes_that_do_not_fit,
    values.batches_over_a_resource,
    values.changeovers_to_the_same_task,
    options.unknown_modes,
    options.availability_of_bulk,
    options.downtime_that_cannot_move,
    options.pins_that_clash,
    dates.dates_with_no_start,
    supply.gaps_in_supply,
    validity.format_2_in_format_1,
    validity.ends_before_starts,
    validity.forecasts_that_cannot_spread,
    validity.limits_of_no_contractor,
)
WITH_INTERVALS = (
    dates.missing_calendar,
    dates.present_past_the_horizon,
    dates.undated_demand,
    dates.rows_outside_the_horizon,
    dates.overdue_demand_that_is_lost,
    dates.stops_outside_the_horizon,
    prospects.no_demand,
    dates.lives_shorter_than_an_interval,
)
ENTERPRISE = (
    trade.missing_countries,
    trade.missing_tax_rates,
    trade.impossible_lanes,
    dates.lead_times_past_the_horizon,
    trade.lanes_with_no_price,
    trade.prices_with_no_lane,
    trade.doubtful_duties,
    trade.undated_rows_that_never_apply,
    options.entities_that_do_not_fit,
    options.missing_exchange_rates,
    options.minimum_orders_of_our_own,
    validity.days_with_no_price,
    validity.days_with_no_exchange_rate,
)
PROSPECTS = (
    prospects.stock_that_runs_out,
    prospects.lanes_that_spoil_everything,
    prospects.quarantines_longer_than_life,
    prospects.batches_that_never_fit,
    prospects.safety_stocks_with_no_penalty,
)
"""Warnings that can only be worked out for a sound case with a calendar."""


def findings(case: Case, level: str | None = None) -> list[Finding]:
    """Every error and warning across the case's rows, for its own levels and for `level`."""
    found = _soundness(case := rolled(case), level)
    # These work out the calendar, so all else must be sound.
    if all(finding.warning for finding in found):
        found += options.shifts_shorter_than_a_batch(case)
        if {*case.levels(), level} & {"enterprise", "campaigns"}:
            found += [finding for check in PROSPECTS for finding in check(case)]
    return found


def _soundness(case: Case, level: str | None) -> list[Finding]:
    levels = {*case.levels(), level}
    checks = [*EVERY_CASE]
    if levels & {"enterprise", "campaigns"}:
        checks += WITH_INTERVALS
    if "enterprise" in levels:
        checks += ENTERPRISE
    found: list[Finding] = []
    for check in checks:
        found += check(case)
    if not case.levels():
        cause = "there is nothing to plan: a case needs line_tasks, unit_tasks or lanes"
        found.append(Finding("line_tasks", None, "", cause, rests_on=("line_tasks", "unit_tasks", "lanes")))
    return found


def require_sound(case: Case, level: str | None = None) -> None:
    """Raise `InputError` if rows that are each valid do not make a case that can be planned at `level`."""
    _refuse_errors(_soundness(rolled(case), level))


def checked_case(case: Case, level: str | None = None) -> Case:
    """A caller's case, fit to plan at `level` however it was built. Use the case that this returns."""
    case = rolled(revalidated(case, Case))
    require_sound(case, level)
    return case


def checked_targets(case: Case, site: str, targets: SiteTargets | None) -> SiteTargets | None:
    """A caller's targets, if any, fit for this site of a checked case. Use the targets that this returns."""
    if targets is not None:
        targets = revalidated(targets, SiteTargets)
    require_site(case, site, targets)
    return targets


def checked_plan(case: Case, plan: EnterprisePlan) -> EnterprisePlan:
    """A caller's enterprise plan, in the terms of a checked case. Use the plan that this returns."""
    plan = revalidated(plan, EnterprisePlan)
    _refuse_errors(plans.plan_that_does_not_fit(case, plan))
    return plan


def require_site(case: Case, site: str, targets: SiteTargets | None = None) -> None:
    """Raise `InputError` unless `site` is our own, and the targets, if any, are its own and fit the case."""
    if site not in case.own_sites():
        raise InputError.at("site", f"{site!r} is not one of our sites{suggestion(site, case.own_sites())}")
    if targets is not None:
        _refuse_errors(plans.targets_that_do_not_fit(case, site, targets))


def _refuse_errors(found: Iterable[Finding]) -> None:
    errors = [finding.fault() for finding in found if not finding.warning]
    if errors:
        raise InputError(errors)
