"""The audit of an enterprise plan."""

from collections.abc import Iterator

from cascade_planning.audit.enterprise import group, holds, penalties, stability
from cascade_planning.audit.enterprise.books import COSTS, Books
from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import Report, breaches_of, differs, exceeds, later, mismatches, summed
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan


def audit_enterprise(case: Case, plan: EnterprisePlan) -> Report:
    goods = InventoryReplay(case, plan)
    if breaches := breaches_of([known_names], goods):
        return Report(breaches)
    goods.replay()
    trade = (((s.origin, s.destination, s.material), s.arrival_interval, s.quantity) for s in plan.shipments)
    books = Books.of_the_plan(goods).close(trade)
    charged = penalties.charged(goods) | {"change_penalty": stability.change_penalty(books)}
    figures = {heading: books.total(heading) for heading in ("profit", "tax", "duty", "write_offs")}
    figures |= {"service_level": goods.service.level, **charged}
    if plan.drawbacks:
        figures["drawback"] = books.total("drawback")
    if case.settings.discount_rate:
        figures["present_value"] = books.total("profit", discounted=True)
    breaches = breaches_of(GOODS_RULES, goods) + breaches_of(MONEY_RULES, books)
    return Report(breaches, books.total("profit", discounted=True) - sum(charged.values()), figures)


def known_names(goods: InventoryReplay) -> Iterator[str]:
    intervals, first = goods.intervals, goods.first
    periods = range(goods.period(first), goods.period(goods.horizon) + 1)
    for table in goods.plan.tables():
        for number, row in enumerate(getattr(goods.plan, table), start=2):
            cells, place = vars(row), f"{table}.csv, row {number}"
            if "line" in cells and (row.site, row.line, row.task) not in goods.line_tasks:
                yield f"{place}: {row.line} at {row.site} cannot run {row.task}"
            if "origin" in cells and (row.origin, row.destination, row.material) not in goods.lanes:
                yield f"{place}: no lane carries {row.material} from {row.origin} to {row.destination}"
            if "site" in cells and row.site not in goods.sites:
                yield f"{place}: unknown site {row.site!r}"
            elif table == "lot_use" and not goods.sites[row.site].own:
                yield f"{place}: {row.site} is not our own site"
            if "material" in cells and row.material not in goods.materials:
                yield f"{place}: unknown material {row.material!r}"
            if (
                cells.get("interval", first) not in intervals
                or cells.get("arrival_interval", first) not in intervals
            ):
                yield f"{place}: it is outside the horizon"
            if "period" in cells and (
                row.period not in periods or cells.get("import_period", row.period) not in periods
            ):
                yield f"{place}: there is no such period"
            if not 0 <= (cells.get("last_interval") or 0) <= goods.horizon + 100_000:
                yield f"{place}: there is no such lot"
            if min(cells.get("quantity", 0), cells.get("batches", 0)) < 0:
                yield f"{place}: the amount is negative"


def line_hours(goods: InventoryReplay) -> Iterator[str]:
    busy = summed(((row.site, row.line, row.interval), row.hours) for row in goods.plan.production)
    stops = {key[:2]: goods.stops(*key[:2]) for key in goods.line_tasks}
    for (site, line, interval), hours in busy.items():
        if exceeds(hours, free := penalties.working_hours(goods, stops[site, line], interval)):
            yield f"{line} at {site} works {hours:g} hours in interval {interval}, and has {free:g}"


def cycle_range(goods: InventoryReplay) -> Iterator[str]:
    for made in goods.plan.production:
        row = goods.line_tasks[made.site, made.line, made.task]
        least, most = made.batches * row.cycle_hours, made.batches * (row.slow_cycle_hours or row.cycle_hours)
        if exceeds(least, made.hours) or exceeds(made.hours, most):
            what = f"{made.batches} batches of {made.task} at {made.site} in interval {made.interval}"
            yield f"{what} take {least:g} to {most:g} hours, not {made.hours:g}"


def batch_limit(goods: InventoryReplay) -> Iterator[str]:
    counts = summed(
        ((row.site, row.line, row.task, row.interval), row.batches) for row in goods.plan.production
    )
    for (site, line, task, interval), batches in counts.items():
        if (most := goods.line_tasks[site, line, task].max_batches) is not None and batches > most:
            yield f"{line} at {site} runs {batches:g} batches of {task} in interval {interval}, over {most}"


def recipe_inputs(goods: InventoryReplay) -> Iterator[str]:
    needed = summed(
        ((row.site, material, row.interval), -ratio * row.batches * goods.line_tasks[key].batch_size)
        for row in goods.plan.production
        for key in [(row.site, row.line, row.task)]
        for material, ratio in goods.recipes[row.task]
        if ratio < 0 and goods.stocked(row.site, material)
    )
    uses = (use for use in goods.plan.lot_use if use.purpose == "production")
    yield from mismatches(
        "lot_use.csv", summed(((u.site, u.material, u.interval), u.quantity) for u in uses), needed
    )


def lead_time(goods: InventoryReplay) -> Iterator[str]:
    for row in goods.plan.shipments:
        leaves = goods.end(row.interval)
        arrives = leaves + 24 * goods.lanes[row.origin, row.destination, row.material].lead_days
        wrong_dates = goods.misdated(row.leaves, leaves) or goods.misdated(row.arrives, arrives)
        if row.arrival_interval != (due := goods.closing(arrives, row.interval)) or wrong_dates:
            what = f"{row.material} sent from {row.origin} to {row.destination} in interval {row.interval}"
            yield f"{what} arrives on {goods.day(arrives)}, in interval {due}"


def lane_capacity(goods: InventoryReplay) -> Iterator[str]:
    sent = summed(
        ((s.origin, s.destination, s.material, s.interval), s.quantity) for s in goods.plan.shipments
    )
    for (origin, destination, material, interval), quantity in sent.items():
        if (most := goods.lanes[origin, destination, material].capacity) is not None and exceeds(
            quantity, most
        ):
            lane = f"from {origin} to {destination}"
            yield f"{quantity:g} of {material} go {lane} in interval {interval}, over {most:g}"


def shelf_life(goods: InventoryReplay) -> Iterator[str]:
    for row in goods.plan.shipments:
        what = f"{row.material} sent from {row.origin} to {row.destination} in interval {row.interval}"
        fresh = goods.fresh_lot(row.material, row.interval)
        if not goods.stocked(row.origin, row.material) and row.last_interval != fresh:
            yield f"{what} is a new lot, whose last interval is {fresh}"
        elif row.last_interval is not None:
            asked = goods.lanes[row.origin, row.destination, row.material].min_life_days
            if later(goods.end(row.arrival_interval) + 24 * asked, goods.end(row.last_interval)):
                yield f"{what} arrives expired, or with less than {asked:g} days of life"
    for use in goods.plan.lot_use:
        if use.last_interval is not None and use.last_interval < use.interval:
            yield f"{use.site} uses expired {use.material} in interval {use.interval}"


def no_negative_stock(goods: InventoryReplay) -> Iterator[str]:
    for (site, material, interval, lot), quantity in goods.overdrawn.items():
        what = f"{material} (lot {lot})" if lot else material
        yield f"{site} lacks {quantity:g} of {what} in interval {interval}"


def storage_capacity(goods: InventoryReplay) -> Iterator[str]:
    for (site, material, interval), quantity in goods.stock.items():
        if (most := goods.store(site, material).capacity) is not None and exceeds(quantity, most):
            yield f"{site} holds {quantity:g} of {material} after interval {interval}, over {most:g}"


def deliveries_within_demand(goods: InventoryReplay) -> Iterator[str]:
    for (site, material, interval), quantity in goods.service.excess.items():
        yield f"{site} gets {quantity:g} more {material} than it wants in interval {interval}"


def forbidden_shortfall(goods: InventoryReplay) -> Iterator[str]:
    for (site, material, interval), quantity in goods.service.short.items():
        if goods.settings.unmet_demand == "forbid" and exceeds(quantity, 0):
            yield f"{site} is {quantity:g} short of {material} in interval {interval}"


def network_cover(goods: InventoryReplay) -> Iterator[str]:
    held = summed((slot[1:], quantity) for slot, quantity in goods.stock.items())
    counted = summed(((row.material, row.interval), row.quantity) for row in goods.plan.network_cover)
    for (material, interval), quantity in counted.items():
        if exceeds(quantity, there := held.get((material, interval), 0.0)):
            yield f"{quantity:g} of {material} count as cover in interval {interval}; {there:g} are held"


def goods_tables(goods: InventoryReplay) -> Iterator[str]:
    plan = goods.plan
    for name, rows, replayed in (
        ("stock", plan.stock, goods.held),
        ("write_offs", plan.write_offs, goods.expired),
    ):
        written = summed(
            ((row.site, row.material, row.interval, row.last_interval), row.quantity) for row in rows
        )
        yield from mismatches(f"{name}.csv", written, replayed)
    short = summed(((row.site, row.material, row.interval), row.quantity) for row in plan.shortfalls)
    yield from mismatches("shortfalls.csv", short, goods.service.short)
    for made in plan.production:
        size = goods.line_tasks[made.site, made.line, made.task].batch_size
        if differs(made.quantity, made.batches * size) or made.due != goods.last_day(made.interval):
            yield f"production.csv has the wrong quantity or date for {made.task} in interval {made.interval}"


def price_band(books: Books) -> Iterator[str]:
    unpriced = dict.fromkeys(books.carried)
    for row in books.goods.plan.transfer_prices:
        key = row.origin, row.destination, row.material, row.period
        what = f"{row.material} from {row.origin} to {row.destination} in period {row.period}"
        if key not in unpriced:
            yield f"{what} has a second price, or a price and no goods"
            continue
        del unpriced[key]
        low, high = books.band(key)
        if not low - 1e-9 <= row.price <= high + 1e-9 or (row.low, row.high) != (low, high):
            yield f"{what} is priced at {row.price:g}, and its band is {low:g} to {high:g}"
    for origin, destination, material, period in unpriced:
        yield f"{material} from {origin} to {destination} has no price in period {period}"


def income_statement(books: Books) -> Iterator[str]:
    plan = books.goods.plan
    headings = ("sales", "drawback", *COSTS, "income", "tax", "profit")
    written = summed(((row.site, row.period, h), getattr(row, h)) for row in plan.income for h in headings)
    for key in {**written, **books.lines}:
        said, found = written.get(key, 0.0), books.lines.get(key, 0.0)
        # Prices are rounded, so the books agree only to a share of the money that went through them.
        turnover = sum(books.lines.get((*key[:2], heading), 0.0) for heading in ("sales", *COSTS))
        if differs(said, found, turnover + 1e4):
            yield f"income.csv has {key[2]} of {said:,.2f} for {key[0]} in period {key[1]}, not {found:,.2f}"
    for row in plan.transfer_prices:
        lane = row.origin, row.destination, row.material, row.period
        if differs(row.quantity, books.carried.get(lane, 0)) or differs(
            row.duty, books.duties.get(lane, 0), 1e4
        ):
            yield f"transfer_prices.csv has the wrong quantity or duty for {', '.join(map(str, lane))}"
    for made in plan.production:
        if differs(made.cost, cost := books.batch_cost(made), 1e4):
            yield f"production.csv costs {made.task} at {made.site} at {made.cost:,.2f}, not {cost:,.2f}"


GOODS_RULES = (
    line_hours,
    cycle_range,
    batch_limit,
    recipe_inputs,
    lead_time,
    lane_capacity,
    shelf_life,
    no_negative_stock,
    storage_capacity,
    deliveries_within_demand,
    forbidden_shortfall,
    network_cover,
    holds.quality_control,
    holds.minimum_order,
    holds.closing_stock,
    holds.line_limits,
    stability.firm_batches,
    stability.frozen_horizon,
    goods_tables,
)
MONEY_RULES = (price_band, income_statement, group.entity_tax, group.operating_margin, group.duty_drawback)
