"""What format 2 would change in a sound format 1 case: only the rules that touch it, with counts."""

from collections.abc import Iterator
from datetime import time

from cascade_planning.domain.time_grid import INSTANT, TimeGrid
from cascade_schemas.case import Case

Change = tuple[int, str, str]
"""A count, the noun that it counts, and what would happen."""


def format_2_changes(case: Case) -> list[str]:
    """A sentence for each change. There are none for a format 2 case, or for one that is only scheduled."""
    levels = case.levels()
    if case.settings.dated or {"enterprise", "campaigns"}.isdisjoint(levels):
        return []
    grid = TimeGrid(case.settings)
    changes = [*_demand(case, grid), *_lives(case), *_safety_stocks(case)]
    if "enterprise" in levels:
        changes += [*_lanes_and_lines(case, grid), *_rates(case, grid), *_books(case)]
    return [f"{count:,} {noun}{'s' * (count != 1)} {text}" for count, noun, text in changes if count]


def _demand(case: Case, grid: TimeGrid) -> Iterator[Change]:
    rows = [(row, grid.containing(row.date)) for row in case.demand if row.date and row.quantity]
    early = 0
    for row, interval in rows:
        assert row.date is not None
        due = grid.hour(row.date) + (24 if row.date.time() == time() else 0)
        early += interval in grid.intervals and due < grid.end(interval) - INSTANT
    yield early, "demand row", "would be due on the date given, not at the interval's end"
    if case.settings.unmet_demand != "lose":
        overdue = sum(interval < grid.first for _, interval in rows)
        yield overdue, "overdue demand row", "would be due at once, not left out"
    later = sum(interval > grid.count for _, interval in rows)
    yield later, "demand row", "beyond the horizon would be seen, and stock built ahead where that is needed"
    if case.settings.unmet_demand != "forbid":
        free = sum(not row.penalty and interval in grid.intervals for row, interval in rows)
        yield free, "demand row", "with no penalty would be served on time if at all possible, even at a loss"


def _lives(case: Case) -> Iterator[Change]:
    perishable = {row.material for row in case.materials if row.shelf_life_days is not None}
    timed = perishable | {row.material for row in case.materials if row.qc_days}
    yield len(timed), "material", "would age and be released by the day, not by whole intervals"
    receipts = sum(bool(row.arrives and not row.expires) and row.material in perishable for row in case.stock)
    yield receipts, "receipt", "with no expiry date would age from being sent, not from the start"


def _safety_stocks(case: Case) -> Iterator[Change]:
    penalties = [row.safety_penalty for row in case.storage if row.safety_stock]
    penalties += [row.safety_penalty for row in case.network_safety_stock if row.safety_stock]
    yield penalties.count(0), "safety stock", "with no penalty would be held, not ignored"
    yield sum(map(bool, penalties)), "safety stock", "with a penalty would be used up before demand is short"


def _lanes_and_lines(case: Case, grid: TimeGrid) -> Iterator[Change]:
    slow = sum(bool(lane.lead_days) for lane in case.lanes)
    yield slow, "lane", "would take the lead time given, not whole intervals, and be open on any day"
    minimums = sum(bool(lane.min_quantity) for lane in case.lanes)
    yield minimums, "supplier minimum", "would apply to each order, not to each interval"
    longest = max(map(grid.hours, grid.intervals))
    too_long = sum(row.cycle_hours > longest + INSTANT for row in case.line_tasks)
    yield too_long, "line task", "with batches longer than an interval could be run"
    slowed = sum(row.slow_cycle_hours not in (None, row.cycle_hours) for row in case.line_tasks)
    yield slowed, "line task", "would always run at cycle_hours: there are no slow cycles"
    site_rules = len(case.changeovers) + len(case.resources) + len(case.outsourcing)
    site_rules += sum(row.min_batches > 1 for row in case.line_tasks)
    kinds = "(changeovers, minimum campaigns, resources, contractors)"
    yield site_rules, "site rule", f"{kinds} would count in the enterprise plan from the start"


def _rates(case: Case, grid: TimeGrid) -> Iterator[Change]:
    own = set(case.own_sites())
    days = [row.valid_from for row in case.prices if not own >= {row.origin, row.destination}]
    days += [row.valid_from for row in case.duties] + [row.valid_from for row in case.fx_rates]
    first_days = {grid.first_day(period) for period in grid.periods}
    first, last = min(first_days), grid.last_day(grid.count)
    inside = sum(first < day <= last and day not in first_days for day in days if day)
    yield inside, "price, duty or exchange rate", "starting inside a period would apply from that day"


def _books(case: Case) -> Iterator[Change]:
    countries = {site.country for site in case.sites if site.own}
    taxed = {row.country for row in case.tax_rates if row.rate} & countries
    sites = sum(site.own and site.country in taxed for site in case.sites)
    yield sites, "taxed site", "would deduct costs as goods are sold, and make or move nothing for tax alone"
    stock = sum(bool(row.quantity) for row in case.stock)
    yield stock, "stock row", "could be given a unit_cost; with none, the goods cost nothing when sold"
