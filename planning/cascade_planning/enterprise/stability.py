"""The rules that keep a replan close to what the plants already count on."""

from collections import Counter
from itertools import product

from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.enterprise.variables import EnterpriseModel
from cascade_planning.solver.model import Term, total

SHIPMENT_SHARE = 0.02
"""Moving a shipment upsets a site far less than moving a batch does."""
LEAST_CHARGE = 0.01
"""So that what costs nothing is still left alone."""


def firm_batches_are_made(model: EnterpriseModel) -> None:
    firm = Counter[tuple[str, str, str, int]]()
    for row in model.network.case.firm_batches:
        firm[row.site, row.line, row.task, model.calendar.containing(row.date)] += row.batches
    pinned = Counter[tuple[str, str, str, int]]()
    for pin in model.network.case.pinned_campaigns:
        way = model.network.ways[pin.site, pin.line, pin.task, pin.mode]
        for start in (model.calendar.hour(pin.start) + k * way.cycle_hours for k in range(pin.batches)):
            ends = model.calendar.first_ending_from(start + (way.processing_hours or way.cycle_hours))
            pinned[pin.site, pin.line, pin.task, ends] += start + INSTANT >= model.calendar.now
    for (step, interval), batches in model.batches.items():
        key = step.site, step.line, step.task, interval
        # A campaign that straddles intervals, or runs in a fast mode, can end more than the hours hold.
        if count := max(firm[key], min(pinned[key], batches if isinstance(batches, int) else batches.ub)):
            day = model.calendar.last_day(interval)
            model.require(
                batches >= count, f"{count} batches of {step.task} at {step.site} by {day} are firm"
            )


def frozen_batches_stay_put(model: EnterpriseModel) -> None:
    case, calendar = model.network.case, model.calendar
    last = {row.identity(): row.batches for row in case.last_production}
    thaws = calendar.now + 24 * case.settings.frozen_days
    for (step, interval), batches in model.batches.items() if last and case.settings.frozen_days else ():
        if calendar.start(interval) < thaws:
            count = last.get((*step.identity(), interval), 0)
            says = (
                f"{step.task} at {step.site} is frozen at {count} batches until {calendar.last_day(interval)}"
            )
            model.require(batches <= count if model.frozen_at_most else batches == count, says)
            model.frozen.append(batches)


def changes_are_charged(model: EnterpriseModel) -> None:
    case = model.network.case
    if not case.settings.change_penalty or not (case.last_production or case.last_shipments):
        return
    made = {row.identity(): row.batches for row in case.last_production}
    for (step, interval), batches in model.batches.items():
        if not model.patch or (step.task, interval) in model.patch.tasks:
            before = made.get((*step.identity(), interval), 0)
            _charge(model, interval, max(step.batch_cost, LEAST_CHARGE), batches, before)
    sent = {row.identity(): row.quantity for row in case.last_shipments}
    now = {(trip.lane, trip.interval): total(lots.values()) for trip, lots in model.sent if lots}
    for lane, interval in product(case.lanes, model.calendar.intervals):
        if not model.patch or (lane.material, interval) in model.patch.materials:
            price = max(model.network.terms(lane, model.calendar.period(interval)).low, LEAST_CHARGE)
            quantity = sent.get((*lane.identity(), interval), 0.0)
            _charge(model, interval, SHIPMENT_SHARE * price, now.get((lane, interval), 0.0), quantity)


def _charge(model: EnterpriseModel, interval: int, worth: float, amount: Term, before: float) -> None:
    """The size of a change is the rise, plus twice any fall."""
    fall: Term = 0.0
    if model.patch and isinstance(amount, int | float):
        return
    if before:
        fall = model.variable(interval)
        model.require(fall + amount >= before)
    model.pay(model.network.case.settings.change_penalty * worth * (amount - before + 2 * fall))
