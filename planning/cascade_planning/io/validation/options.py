"""The optional tables and columns must fit the rest of the case."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from cascade_planning.domain.faults import suggestion
from cascade_planning.domain.lookup import Lookup, grouped
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case
from cascade_schemas.site_rows import PinnedCampaign


def unknown_modes(case: Case) -> Iterator[Finding]:
    """Every mode is one of its line's for that task."""
    modes = grouped(case.modes, lambda row: (row.site, row.line, row.task))
    for table, columns in (
        ("resource_use", ("equipment", "task", "mode")),
        ("pinned_campaigns", ("line", "task", "mode")),
        ("frozen_campaigns", ("line", "task", "mode")),
        ("lines", ("line", "last_task", "last_mode")),
    ):
        for index, row in enumerate(getattr(case, table)):
            line, task, mode = (getattr(row, column) for column in columns)
            known = {other.mode for other in modes[row.site, line, task]}
            if mode and mode not in known:
                cause = f"{task} on {line} has no mode {mode!r} in modes.csv{suggestion(mode, known)}"
                yield Finding(table, index, columns[2], cause, reads=columns, rests_on=("modes",))


def availability_of_bulk(case: Case) -> Iterator[Finding]:
    """Only a rate resource has times with another capacity."""
    bulk = {row.identity() for row in case.resources if row.kind == "bulk"}
    for index, row in enumerate(case.resource_availability):
        if (row.site, row.resource) in bulk:
            cause = f"{row.resource} is a bulk resource, whose capacity is a total and has no times"
            yield Finding("resource_availability", index, "resource", cause)


def downtime_that_cannot_move(case: Case) -> Iterator[Finding]:
    """Movable downtime is a line's, and moves later rather than earlier."""
    units = {(row.site, row.unit) for row in case.unit_tasks}
    for index, row in enumerate(case.downtime):
        if row.latest_start and row.latest_start < row.start:
            yield Finding("downtime", index, "latest_start", "is before start", reads=("start",))
        elif row.latest_start and (row.site, row.equipment) in units:
            cause = f"only a line's downtime can move, so that of {row.equipment} stays at its start"
            yield Finding("downtime", index, "latest_start", cause, warning=True)


def pins_that_clash(case: Case) -> Iterator[Finding]:
    """Each pinned campaign starts once the one before it, and the changeover, are over."""
    if not case.settings.start or not case.pinned_campaigns:
        return
    lookup = Lookup(case)
    changeovers = {row.identity(): row.hours for row in case.changeovers}
    last_on: dict[tuple[str, str], PinnedCampaign] = {}
    for index, pin in sorted(enumerate(case.pinned_campaigns), key=lambda pair: pair[1].start):
        if (pin.site, pin.line, pin.task, pin.mode) not in lookup.ways:
            continue
        before = last_on.get((pin.site, pin.line))
        last_on[pin.site, pin.line] = pin
        if before is None or before.start == pin.start:
            continue
        running = lookup.ways[before.site, before.line, before.task, before.mode]
        free = lookup.hour(before.start) + before.batches * running.cycle_hours
        if pin.task != before.task:
            free += (running.processing_hours or running.cycle_hours) - running.cycle_hours
            free += changeovers.get((pin.site, pin.line, before.task, pin.task), 0.0)
        if lookup.hour(pin.start) + INSTANT < free:
            cause = f"{pin.line} is busy with the pinned {before.task} and its changeover for longer"
            yield Finding("pinned_campaigns", index, "start", cause, rests_on=("line_tasks", "settings"))


def shifts_shorter_than_a_batch(case: Case) -> Iterator[Finding]:
    """Warn of a task that fits into no stretch of its line's shifts."""
    if not case.shifts:
        return
    lookup = Lookup(case)
    in_shifts = {(shift.site, shift.equipment) for shift in case.shifts}
    for index, row in enumerate(case.line_tasks):
        if in_shifts.isdisjoint([(row.site, ""), (row.site, row.line)]):
            continue
        stops = lookup.stops(row.site, row.line, movable=False)
        if len(stops) <= 3:
            continue
        longest = max(start - end for (_, end), (start, _) in pairwise(stops))
        if longest < (row.processing_hours or row.cycle_hours):
            cause = f"{row.task} can never run: {row.line} works for at most {longest:g} hours at a stretch"
            yield Finding("line_tasks", index, "task", cause, warning=True, rests_on=("shifts",))


def entities_that_do_not_fit(case: Case) -> Iterator[Finding]:
    """An entity has sites, all in one country, and opening losses only if it carries them."""
    countries: dict[str, str] = {}
    for index, site in enumerate(case.sites):
        entity = site.entity or site.site
        if site.own and countries.setdefault(entity, site.country) != site.country:
            cause = f"{entity} is taxed in {countries[entity]}, and this site is in {site.country}"
            yield Finding("sites", index, "entity", cause, rests_on=("sites.country",))
    for index, row in enumerate(case.entities):
        if row.entity not in countries:
            cause = f"no own site belongs to {row.entity!r}{suggestion(row.entity, countries)}"
            yield Finding("entities", index, "entity", cause, rests_on=("sites.kind",))
        elif row.opening_losses and not row.carry_losses:
            cause = "is ignored, because carry_losses is not yes"
            yield Finding("entities", index, "opening_losses", cause, warning=True, reads=("carry_losses",))


def missing_exchange_rates(case: Case) -> Iterator[Finding]:
    """Every price in another currency has a rate from its first day."""
    rates, start = grouped(case.fx_rates, lambda row: row.currency), case.settings.start or date.max
    for index, row in enumerate(case.prices):
        if row.currency in ("", case.settings.currency):
            continue
        day = max(start, row.valid_from or date.min)
        if not any((rate.valid_from or date.min) <= day for rate in rates.get(row.currency, ())):
            detail = f" that is valid on {day}" if row.currency in rates else suggestion(row.currency, rates)
            cause = f"fx_rates.csv has no rate for {row.currency!r}{detail}"
            yield Finding("prices", index, "currency", cause, rests_on=("fx_rates.currency", "settings"))


def minimum_orders_of_our_own(case: Case) -> Iterator[Finding]:
    """Only a supplier has a minimum order."""
    ours = set(case.own_sites())
    for index, lane in enumerate(case.lanes):
        if lane.min_quantity and lane.origin in ours:
            cause = f"only a supplier has a minimum order, and {lane.origin} is our own site"
            yield Finding("lanes", index, "min_quantity", cause, rests_on=("sites.kind",))
