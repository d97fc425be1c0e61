"""Tie each report to the planned work that it tells of, once, so that nothing is counted twice."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta

from cascade_planning.coordination.ledger.planned import has_started
from cascade_planning.coordination.ledger.terms import Terms, hours
from cascade_planning.domain.lookup import grouped
from cascade_schemas.actuals import Actuals, BegunBatch, FinishedBatch, Sale, ShippedGoods
from cascade_schemas.ledger import Work

NEAR = timedelta(days=14)
"""A shipment with no order is matched to a planned one within this time."""
NEAR_BATCH = timedelta(days=3)
Way = tuple[str, str, str]
"""A lane, or a site, a line and a task."""
Claim = tuple[Way, str]


def way_of(work: Work) -> Way:
    """Where it happens."""
    if work.kind == "make":
        return work.origin, work.line, work.task
    return work.origin, work.destination, work.material


def claim_of(row: BegunBatch | FinishedBatch | ShippedGoods) -> Claim:
    """The way and the `report` of a report's work."""
    if isinstance(row, ShippedGoods):
        return (row.origin, row.site, row.material), f"shipment {row.document}"
    return (row.site, row.line, row.task), f"batch {row.batch}"


def sale_claim(row: Sale) -> tuple[str, str, str]:
    """A day's sales from one origin share their terms."""
    return row.site, row.material, f"sales {row.sold.date()} {row.origin}"


def with_pins(terms: Terms, actuals: Actuals, since: datetime, present: datetime) -> Actuals:
    """A pinned batch whose time has come has started, unless batches on its line are reported by then."""
    starts = grouped(actuals.started_batches, lambda row: (row.site, row.line, row.task))
    ends = grouped(actuals.finished_batches, lambda row: (row.site, row.line, row.task))
    pinned = []
    for pin in terms.case.pinned_campaigns if terms.case.settings.assume_as_planned else ():
        way = terms.ways[pin.site, pin.line, pin.task, pin.mode]
        cycle, length = way.cycle_hours, hours(way.processing_hours or way.cycle_hours)
        times = [row.started for row in starts[way.identity()]] + [
            r.time - length for r in ends[way.identity()]
        ]
        last = max(times, default=datetime.min)
        for number in range(pin.batches):
            start = pin.start + hours(number * cycle)
            if start >= present:
                break
            if start >= since and last < start - hours(cycle / 2):
                cells = pin.model_dump(include={"site", "line", "task", "mode"})
                pinned.append(BegunBatch(batch=f"pinned {start}", started=start, **cells))
    return actuals.model_copy(update={"started_batches": (*actuals.started_batches, *pinned)})


class Matcher:
    """`recorded` is the ledger's work, and `planned` the plan's from the last present on."""

    def __init__(
        self, terms: Terms, recorded: Iterable[Work], planned: Iterable[Work], present: datetime
    ) -> None:
        self._terms, self._present = terms, present
        self._work = list(recorded)
        self._first_planned = len(self._work)
        self._work += planned
        self._last_planned = len(self._work)
        self._as_planned = list(self._work)
        self._free: defaultdict[Way, list[int]] = defaultdict(list)

    def match(self, actuals: Actuals) -> tuple[list[Work], list[Work]]:
        """The ledger's work, and the part of the plan's that is now in it."""
        starts = sorted(actuals.started_batches, key=lambda row: row.started)
        ends = sorted(actuals.finished_batches, key=lambda row: row.time)
        shipped = sorted(actuals.shipped_goods, key=lambda row: row.shipped)
        reports: list[BegunBatch | FinishedBatch | ShippedGoods] = [*starts, *ends, *shipped]
        known = self._release_all_but(set(map(claim_of, reports)))
        for row in reports:
            if claim_of(row) not in known and self._is_possible(row):
                known.add(claim_of(row))
                self._claim(row)
        self._work += self._sales(actuals.sales)
        counted = first_counts(actuals)
        kept = {n: work for n, each in enumerate(self._work) if (work := self._kept(n, each, counted))}
        started = [self._as_planned[n] for n in kept if self._first_planned <= n < self._last_planned]
        return list(kept.values()), started

    def _release_all_but(self, claims: set[Claim]) -> set[Claim]:
        """Work whose report has been deleted is as it was planned again."""
        known = set()
        for number, work in enumerate(self._work):
            claim = way_of(work), work.report
            is_kept = work.begun or claim in claims or not work.report.startswith(("batch", "shipment"))
            if (
                work.report
                and is_kept
                and not (work.report.startswith("batch pinned") and claim not in claims)
            ):
                known.add(claim)
                continue
            self._work[number] = work.model_copy(update={"report": ""}) if work.report else work
            if (work.kind == "make" and work.outputs) if work.begun else work.planned:
                self._free[claim[0]].append(number)
        return known

    def _is_possible(self, row: BegunBatch | FinishedBatch | ShippedGoods) -> bool:
        terms, way = self._terms, claim_of(row)[0]
        if isinstance(row, ShippedGoods):
            return row.site in terms.sites and row.material in terms.materials
        return (*way, "") in terms.ways or way in terms.units

    def _claim(self, row: BegunBatch | FinishedBatch | ShippedGoods) -> None:
        way, report = claim_of(row)
        distance, order = _distance(row), getattr(row, "order", "")
        named = [n for n in self._free[way] if order and self._work[n].order == order]
        near = [n for n in self._free[way] if distance(self._work[n]) <= _reach(self._work[n]) and not order]
        if isinstance(row, FinishedBatch):
            near = [n for n in self._free[way] if self._work[n].start < row.time]
        if isinstance(row, ShippedGoods) and row.customer_order:
            near = [n for n in near if self._work[n].customer_order == row.customer_order]
        if not named and not near:
            self._work.append(self._unplanned(row).model_copy(update={"report": report, "order": order}))
            return
        number = min(named or near, key=lambda n: distance(self._work[n]))
        self._free[way].remove(number)
        work = self._work[number]
        is_assumed = work.planned and (number < self._first_planned or self._is_assumed(work))
        self._work[number] = work.model_copy(update={"report": report, "planned": is_assumed})

    def _unplanned(self, row: BegunBatch | FinishedBatch | ShippedGoods) -> Work:
        terms, way = self._terms, claim_of(row)[0]
        if isinstance(row, ShippedGoods):
            return terms.shipment(way, row.quantity, row.shipped, planned=False)
        mode = row.mode if isinstance(row, BegunBatch) and (*way, row.mode) in terms.ways else ""

        def starting(start: datetime) -> Work:
            if way in terms.units:
                return terms.unit_batch(way, start, row.size, planned=False)
            return terms.batch((*way, mode), start, planned=False)

        work = starting(row.when())
        return work if isinstance(row, BegunBatch) else starting(row.time - (work.end - work.start))

    def _sales(self, sales: Iterable[Sale]) -> Iterator[Work]:
        terms, known = self._terms, {(work.destination, work.material, work.report) for work in self._work}
        origins = {lane[1:]: lane[0] for lane in reversed(terms.lanes)}
        for row in sales:
            if sale_claim(row) not in known and row.site in terms.sites and row.material in terms.materials:
                known.add(sale_claim(row))
                origin = row.site if terms.sites[row.site].own else origins.get((row.site, row.material), "")
                lane = row.origin or origin, row.site, row.material
                yield terms.shipment(lane, 0, row.sold, planned=False, report=sale_claim(row)[2])

    def _is_assumed(self, work: Work) -> bool:
        return self._terms.case.settings.assume_as_planned and has_started(work, self._present)

    def _kept(self, number: int, work: Work, counted: Callable[[Work], datetime | None]) -> Work | None:
        if work.report or work.begun:
            return work
        if number < self._first_planned:
            return work if work.planned and has_started(work, self._present) else None
        if self._is_assumed(work):
            return work
        moment = counted(work) if self._terms.case.settings.assume_as_planned else None
        if moment is None:
            return None
        return work.model_copy(
            update={"start": moment, "end": moment + (work.end - work.start), "earliest": None}
        )


def _reach(work: Work) -> timedelta:
    return max(NEAR_BATCH, hours(work.cycle_hours)) if work.kind == "make" else NEAR


def _distance(row: BegunBatch | FinishedBatch | ShippedGoods) -> Callable[[Work], timedelta]:
    if isinstance(row, FinishedBatch):
        return lambda work: abs(work.end - row.time)
    # A format 1 shipment stands for all of its interval.
    return lambda work: abs(work.start - row.when()) / (3 if work.at_interval_end else 1)


def first_counts(actuals: Actuals) -> Callable[[Work], datetime | None]:
    """For a format 1 delivery, the first count that comes after its order's date and before it leaves."""
    times = grouped(actuals.stock_counts, lambda row: (row.site, row.material))
    snapshots = {row.as_of for row in actuals.snapshot_stock}

    def counted(work: Work) -> datetime | None:
        if work.earliest is None:
            return None
        moments = (*snapshots, *(row.time for row in times[work.origin, work.material]))
        return min((each for each in moments if work.earliest <= each < work.start), default=None)

    return counted
