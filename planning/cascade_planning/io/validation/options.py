"""The optional tables and columns must fit the rest of the case."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from cascade_planning.domain.faults import suggestion
from cascade_planning.domain.lookup import Lookup, grouped, valid_on
from cascade_planning.domain.time_grid import INSTANT
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case


def unknown_modes(case: Case) -> Iterator[Finding]:
    modes = grouped(case.modes, lambda row: (row.site, row.line, row.task))
    for table, columns in (
        ("resource_use", ("equipment", "task", "mode")),
        ("pinned_campaigns", ("line", "task", "mode")),
        ("frozen_campaigns", ("line", "task", "mode")),
        ("lines", ("line", "last_task", "last_mode")),
    ):
        for index, row in enumerate(getattr(case, table)):
            line, task, mode = (getattr(row, column) for column in columns)
            if mode and mode not in (known := {way.mode for way in modes[row.site, line, task]}):
                cause = f"{task} on {line} has no mode {mode!r} in modes.csv{suggestion(mode, known)}"
                yield Finding(table, index, columns[2], cause, reads=columns, rests_on=("modes",))


def availability_of_bulk(case: Case) -> Iterator[Finding]:
    bulk = {row.identity() for row in case.resources if row.kind == "bulk"}
    for index, row in enumerate(case.resource_availability):
        if (row.site, row.resource) in bulk:
            cause = f"{row.resource} is a bulk resource, whose capacity is a total and has no times"
            yield Finding("resource_availability", index, "resource", cause)


def downtime_that_cannot_move(case: Case) -> Iterator[Finding]:
    units = {(row.site, row.unit) for row in case.unit_tasks}
    for index, row in enumerate(case.downtime):
        if row.latest_start and row.latest_start < row.start:
            yield Finding("downtime", index, "latest_start", "is before start", reads=("start",))
        elif row.latest_start and (row.site, row.equipment) in units:
            cause = f"only a line's downtime can move, so that of {row.equipment} stays at its start"
            yield Finding("downtime", index, "latest_start", cause, warning=True)


def pins_that_clash(case: Case) -> Iterator[Finding]:
    lookup = Lookup(case)
    pins = [
        pair
        for pair in enumerate(case.pinned_campaigns)
        if (pair[1].site, pair[1].line, pair[1].task, pair[1].mode) in lookup.ways
    ]
    changes = {row.identity(): row.hours for row in case.changeovers}
    for line in grouped(
        sorted(pins, key=lambda pair: pair[1].start), lambda pair: pair[1].identity()[:2]
    ).values():
        for (_, before), (index, pin) in pairwise(line):
            way = lookup.ways[before.site, before.line, before.task, before.mode]
            free = lookup.hour(before.start) + before.batches * way.cycle_hours
            if pin.task != before.task:
                free += (way.processing_hours or way.cycle_hours) - way.cycle_hours
                free += changes.get((pin.site, pin.line, before.task, pin.task), 0.0)
            if lookup.hour(pin.start) + INSTANT < free and pin.start != before.start and case.settings.start:
                cause = f"{pin.line} is busy with the pinned {before.task} and its changeover for longer"
                yield Finding("pinned_campaigns", index, "start", cause, rests_on=("line_tasks", "settings"))


def shifts_shorter_than_a_batch(case: Case) -> Iterator[Finding]:
    lookup = Lookup(case)
    for index, row in enumerate(case.line_tasks if case.shifts else ()):
        shifts = [s for s in case.shifts if s.site == row.site and s.equipment in ("", row.line)]
        stops = lookup.stops(row.site, row.line, movable=False) if shifts else []
        longest = max((start - end for (_, end), (start, _) in pairwise(stops)), default=None)
        if longest is not None and len(stops) > 3 and longest < (row.processing_hours or row.cycle_hours):
            cause = f"{row.task} can never run: {row.line} works for at most {longest:g} hours at a stretch"
            yield Finding("line_tasks", index, "task", cause, warning=True, rests_on=("shifts",))


def entities_that_do_not_fit(case: Case) -> Iterator[Finding]:
    countries: dict[str, str] = {}
    for index, site in enumerate(case.sites):
        if (
            site.own
            and countries.setdefault(entity := site.entity or site.site, site.country) != site.country
        ):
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
    rates, start = grouped(case.fx_rates, lambda row: row.currency), case.settings.start or date.max
    for index, row in enumerate(case.prices):
        day = max(start, row.valid_from or date.min)
        if row.currency not in ("", case.settings.currency) and not valid_on(
            rates.get(row.currency, ()), day
        ):
            detail = f" that is valid on {day}" if row.currency in rates else suggestion(row.currency, rates)
            cause = f"fx_rates.csv has no rate for {row.currency!r}{detail}"
            yield Finding("prices", index, "currency", cause, rests_on=("fx_rates.currency", "settings"))


def minimum_orders_of_our_own(case: Case) -> Iterator[Finding]:
    ours = set(case.own_sites())
    for index, lane in enumerate(case.lanes):
        if lane.min_quantity and lane.origin in ours:
            cause = f"only a supplier has a minimum order, and {lane.origin} is our own site"
            yield Finding("lanes", index, "min_quantity", cause, rests_on=("sites.kind",))
