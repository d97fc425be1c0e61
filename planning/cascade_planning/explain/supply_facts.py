"""The facts that can keep goods from a demand: their journey, their life, and where they come from."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from cascade_planning.domain.lookup import grouped, valid_on
from cascade_planning.explain.facts import Fact, fact, setting
from cascade_planning.explain.question import Question
from cascade_planning.explain.words import counted, moment, number
from cascade_schemas.rows import Lane, Stock

INTERVAL_WORDS = {"month": "months", "week": "weeks", "day": "days"}


def lead_times(question: Question) -> Iterator[Fact]:
    """Of the lanes on the way, and of contractors."""
    for lane in question.upstream.lanes:
        if lane.lead_days:
            days = counted(lane.lead_days, "day")
            says = f"the lead time of {days} for {lane.material} from {lane.origin} to {lane.destination}"
            found = fact("lead_time", says, "lanes", [lane], lead_days=0.0)
            yield replace(found, remark=_rounding(question, lane))
    for row in question.case.outsourcing if question.case.settings.dated else ():
        if row.lead_days and row.identity() in question.upstream.places:
            says = (
                f"the contractor needs {counted(row.lead_days, 'day')} to bring {row.material} to {row.site}"
            )
            yield fact("lead_time", says, "outsourcing", [row], lead_days=0.0)


def _rounding(question: Question, lane: Lane) -> str:
    grid, settings = question.calendar, question.case.settings
    arrives = grid.end(grid.first) + 24 * lane.lead_days
    if settings.dated or grid.first_ending_from(arrives) == grid.last_ended_by(arrives):
        return ""
    name = INTERVAL_WORDS.get(settings.interval or "", f"intervals of {settings.interval}")
    return f"Format 1 rounds each lead time up to whole {name}"


def minimum_lives(question: Question) -> Iterator[Fact]:
    """The life that must be left on arrival."""
    for lane in question.upstream.lanes:
        if lane.min_life_days:
            days = counted(lane.min_life_days, "day")
            says = f"the {days} of life that {lane.destination} asks of {lane.material}"
            yield fact("minimum_life", says, "lanes", [lane], min_life_days=0.0)


def shelf_lives(question: Question) -> Iterator[Fact]:
    """Of materials, and of the lots of opening stock."""
    rounded = "" if question.case.settings.dated else "Format 1 rounds a life down to an interval's end"
    stock = _stock(question)
    for row in question.case.materials:
        if row.material in question.upstream.materials and row.shelf_life_days is not None:
            says = f"the shelf life of {row.material}, {counted(row.shelf_life_days, 'day')}"
            undated = any(lot.material == row.material and lot.arrives and not lot.expires for lot in stock)
            start = ", and starts that of a receipt with no expiry date at the plan's start"
            found = fact("shelf_life", says, "materials", [row], shelf_life_days=None)
            yield replace(found, remark=rounded + start if rounded and undated else rounded)
    for lot in stock:
        if lot.expires:
            says = f"the expiry of {lot.material} at {lot.site} on {lot.expires}"
            yield replace(fact("shelf_life", says, "stock", [lot], expires=None), remark=rounded)


def quality_control(question: Question) -> Iterator[Fact]:
    """The days for which new lots are held."""
    for row in question.case.materials:
        if row.material in question.upstream.materials and row.qc_days:
            says = f"the {counted(row.qc_days, 'day')} of quality control for {row.material}"
            yield fact("quality_control", says, "materials", [row], qc_days=0.0)


def receipts(question: Question) -> Iterator[Fact]:
    """Goods that are on their way."""
    for lot in _stock(question):
        if lot.arrives and question.calendar.hour(lot.arrives) > question.calendar.now:
            amount = question.lookup.amount(lot.quantity, lot.material)
            says = f"the {amount} on its way to {lot.site} arrives only on {moment(lot.arrives)}"
            yield fact("receipt", says, "stock", [lot], arrives=None)


def no_prices(question: Question) -> Iterator[Fact]:
    """Format 2: a lane carries nothing on a day for which it has no price."""
    grid, lanes = question.calendar, {lane.identity() for lane in question.upstream.lanes}
    today, due = grid.moment(grid.now).date(), grid.moment(question.end).date()
    for lane, rows in grouped(question.case.prices, lambda row: row.identity()[:3]).items():
        days = [
            today,
            *(
                row.valid_to + timedelta(days=1)
                for row in rows
                if row.valid_to and today <= row.valid_to < due
            ),
        ]
        gaps = sorted(day for day in days if valid_on(rows, day) is None)
        if lane in lanes and gaps:
            says = f"no price holds for {lane[2]} from {lane[0]} to {lane[1]} on {gaps[0]}"
            first = min(rows, key=lambda row: row.valid_from or date.min)
            yield fact("no_price", says, "prices", [first], valid_from=None, valid_to=None)


def no_suppliers(question: Question) -> Iterator[Fact]:
    """Materials that are needed at a site which has none, and no way to get any."""
    for site, material in question.upstream.dead_ends:
        if question.lookup.sites[site].own and not _stocked(question, site, material):
            says = f"{site} has no {material}, and nothing makes it there or supplies it"
            yield _on_demand(question, site, material, says)


def stock_alone(question: Question) -> Iterator[Fact]:
    """Materials of which the opening stock is all that there will ever be."""
    for site, material in [] if question.upstream.has_supply else question.upstream.dead_ends:
        quantity = _stocked(question, site, material)
        if quantity:
            amount = question.lookup.amount(quantity, material)
            says = f"{site} has only its stock of {amount}, and nothing makes it there or supplies more"
            yield _on_demand(question, site, material, says)


def last_plan(question: Question) -> Iterator[Fact]:
    """What ties a replan to the plan before it."""
    case = question.case
    if case.settings.frozen_days and (case.last_production or case.last_orders):
        until = question.calendar.moment(question.calendar.now + 24 * case.settings.frozen_days)
        yield setting("frozen", f"the last plan is frozen until {moment(until)}", "frozen_days", 0.0)
    if case.settings.change_penalty and (case.last_production or case.last_shipments or case.last_orders):
        says = f"it gains less than the change_penalty of {number(case.settings.change_penalty)} for leaving"
        yield setting("change_penalty", f"{says} the last plan", "change_penalty", 0.0)


def margins(question: Question) -> Iterator[Fact]:
    """What an entity must earn on its sales."""
    for row in question.family.case.entities:
        if row.min_margin is not None:
            says = f"{row.entity} must earn {row.min_margin:.1%} of its sales"
            yield fact("minimum_margin", says, "entities", [row], min_margin=None)


def _stock(question: Question) -> list[Stock]:
    return [row for row in question.case.stock if (row.site, row.material) in question.upstream.places]


def _stocked(question: Question, site: str, material: str) -> float:
    return sum(row.quantity for row in question.case.stock if (row.site, row.material) == (site, material))


def _on_demand(question: Question, site: str, material: str, says: str) -> Fact:
    return fact("no_supply", says, "storage", [question.lookup.storage(site, material)], on_demand=True)
