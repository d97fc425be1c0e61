"""What must hold across a case's rows, one named check per fault."""

from cascade_planning.domain.faults import InputError, suggestion
from cascade_planning.io.validation import dates, mappings, names, options, supply, trade, values
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case
from cascade_schemas.targets import SiteTargets

EVERY_CASE = (
    names.duplicate_keys,
    names.unknown_materials,
    names.unknown_sites,
    names.unknown_tasks,
    names.unknown_equipment,
    names.unknown_resources,
    names.tasks_that_a_line_cannot_run,
    names.outside_sites_holding_things,
    mappings.unknown_tables_and_columns,
    mappings.codes_in_a_chain,
    values.ranges_upside_down,
    values.batches_taking_no_time,
    values.running_batches_out_of_range,
    values.batches_over_a_resource,
    values.changeovers_to_the_same_task,
    options.unknown_modes,
    options.availability_of_bulk,
    options.downtime_that_cannot_move,
    options.pins_that_clash,
    dates.dates_with_no_start,
    supply.demand_with_no_supply,
    supply.loops_with_no_start,
    supply.tasks_with_no_input,
)
WITH_INTERVALS = (
    dates.missing_calendar,
    dates.present_past_the_horizon,
    dates.undated_demand,
    dates.rows_outside_the_horizon,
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
)


def findings(case: Case, level: str | None = None) -> list[Finding]:
    levels = {*case.levels(), level}
    checks = [*EVERY_CASE]
    if levels & {"enterprise", "campaigns"}:
        checks += WITH_INTERVALS
    if "enterprise" in levels:
        checks += ENTERPRISE
    found = [finding for check in checks for finding in check(case)]
    # It works out the calendar, so all else must be sound.
    if all(finding.warning for finding in found):
        found += options.shifts_shorter_than_a_batch(case)
    if not case.levels():
        cause = "there is nothing to plan: a case needs line_tasks, unit_tasks or lanes"
        found.append(Finding("line_tasks", None, "", cause, rests_on=("line_tasks", "unit_tasks", "lanes")))
    return found


def require_sound(case: Case, level: str | None = None) -> None:
    """Raise `InputError` for a case, perhaps built in memory, that cannot be planned at `level`."""
    if errors := [finding.fault() for finding in findings(case, level) if not finding.warning]:
        raise InputError(errors)


def require_site(case: Case, site: str, targets: SiteTargets | None = None) -> None:
    """Raise `InputError` unless `site` is our own, and the targets, if any, are its own and fit the case."""
    if site not in case.own_sites():
        raise InputError.at("site", f"{site!r} is not one of our sites{suggestion(site, case.own_sites())}")
    if targets is not None and (faults := list(names.targets_that_do_not_fit(case, site, targets))):
        raise InputError(finding.fault() for finding in faults)
