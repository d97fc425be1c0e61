"""Put runs on the clock, batch by batch, so that every rule holds at every instant.

Each line starts its next batch as soon as its set-up, downtime, inputs and resources allow. A run that is
starved of inputs lets a later one go first. What has not ended by the horizon is left out, unless
the enterprise has ordered it so.
"""

import math
from collections import defaultdict
from heapq import heapify, heappop, heappush

from cascade_planning.campaigns.data.line import Step
from cascade_planning.campaigns.data.seconds import ROUNDING, SECOND, next_second, snapped
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, Purchase, Run, Sequences, frozen_runs
from cascade_planning.campaigns.dispatching.dated_ledger import BACKLOG, DatedLedger
from cascade_planning.campaigns.dispatching.ledger import Ledger
from cascade_planning.campaigns.dispatching.line_state import JUST_INSIDE, LineState, Shortage
from cascade_planning.campaigns.dispatching.reserves import Reserves
from cascade_planning.campaigns.dispatching.resources import ResourceUsage
from cascade_planning.campaigns.dispatching.timetable import Timetable
from cascade_planning.campaigns.params import PARAMS
from cascade_planning.domain.time_grid import INSTANT, merged

ARRIVE, DELIVER, CUT, START, CLOSE = range(5)
"""The order of what happens at one instant. `CUT` closes the last reported interval if more follow."""
Receipt = list[tuple[str, float, float, float]]
"""The material, quantity, release and expiry of each lot that arrives at one moment."""


def dispatch(site: Site, agenda: Agenda) -> Timetable:
    """Time the agenda. A campaign that starves before its minimum is taken out, and the rest timed again."""
    frozen, work = frozen_runs(site), 0.0
    while True:
        timetable = simulate(site, agenda, frozen)
        work += timetable.work
        too_short = [_too_short(state, site.horizon) for state in timetable.lines]
        lines = tuple(map(_without, agenda.lines, too_short))
        still_frozen = tuple(map(_without, frozen, too_short))
        if (lines, still_frozen) == (agenda.lines, frozen):
            timetable.ledger.violation += sum(run is not None for run in too_short)
            timetable.work = work
            return timetable
        agenda, frozen = agenda._replace(lines=lines), still_frozen


def simulate(site: Site, agenda: Agenda, frozen: Sequences) -> Timetable:
    """One pass through time, which may leave a campaign under its minimum.

    Under format 2 a shortage may call for a second, in which stock is kept back for what ranks higher.
    """
    if not site.dated:
        return _Simulation(site, agenda, frozen, Ledger(site)).run()
    ledger = DatedLedger(site)
    first = _DatedSimulation(site, agenda, frozen, ledger).run()
    if ledger.wanting.isdisjoint(site.contested):
        return first
    second = _DatedSimulation(site, agenda, frozen, DatedLedger(site, Reserves(site, first.inflows()))).run()
    first.work = second.work = first.work + 2 * second.work
    return max(first, second, key=lambda timetable: timetable.ledger.penalised)


def _too_short(state: LineState, horizon: float) -> Run | None:
    """The run that opened a campaign that is under its minimum."""
    return state.interrupted or (state.origin if state.ends_under_minimum(horizon) else None)


def _without(runs: tuple[Run, ...], run: Run | None) -> tuple[Run, ...]:
    if run is None:
        return runs
    return tuple(r for r in runs if (r.task, r.interval, r.at) != (run.task, run.interval, run.at))


def _allowed_purchases(site: Site, agenda: Agenda) -> list[Purchase]:
    purchases, bought = [], defaultdict[str, float](float)
    brought = defaultdict[tuple[str, int], float](float)
    for material, bucket, wanted in sorted(agenda.purchases):
        total, interval = site.contractors[material].total, site.interval_of(bucket)
        left = math.inf if total is None else total - bought[material]
        quantity = min(wanted, left, site.may_buy(material, bucket) - brought[material, interval])
        if quantity > 1e-9:
            purchases.append(Purchase(material, bucket, quantity))
            bought[material] += quantity
            brought[material, interval] += quantity
    return purchases


class _Simulation:
    def __init__(self, site: Site, agenda: Agenda, frozen: Sequences, ledger: Ledger) -> None:
        self._site, self._calendar = site, site.calendar
        self._ledger, self._resources = ledger, ResourceUsage(site)
        self._lines = [
            LineState(number, line, [*frozen[number], *agenda.lines[number]], self._ledger)
            for number, line in enumerate(site.lines)
        ]
        self._timetable = Timetable(
            site=site,
            agenda=agenda,
            ledger=self._ledger,
            lines=self._lines,
            stop_starts=agenda.stop_starts or tuple(stop.earliest for stop in site.movable_stops),
            purchases=_allowed_purchases(site, agenda),
            lost_hours=defaultdict(float),
        )
        self._receipts: list[Receipt] = []
        self._expected: dict[str, list[float]] = {material: [] for material in site.stores}
        """For each material, a heap of the hours at which more arrives or is released."""
        self._events = [(0.0, START, state.number) for state in self._lines]
        self._events += self._appointments()
        heapify(self._events)
        self._expect_supplies()
        self._book_commitments()

    def run(self) -> Timetable:
        events, lines, inventory, decisions = self._events, self._lines, self._ledger.inventory, 0
        while events:
            now, kind, index = heappop(events)
            inventory.now = now
            if kind == START:
                if lines[index].wakes_at == now:
                    self._advance(lines[index], now)
                    decisions += 1
            elif kind == ARRIVE:
                self._receive(self._receipts[index], now)
            elif kind == DELIVER:
                self._ledger.deliver(index)
            else:
                self._close(index)
        self._timetable.work = self._work(decisions)
        return self._timetable

    def _appointments(self) -> list[tuple[float, int, int]]:
        deliveries = [(hour, DELIVER, index) for hour, index in self._ledger.delivery_times()]
        return deliveries + [(self._site.grid.end(t), CLOSE, t) for t in self._site.closings]

    def _close(self, interval: int) -> None:
        self._ledger.close(interval)

    def _work(self, decisions: int) -> float:
        site, rates = self._site, PARAMS.work
        entries = len(site.closings) * (1 + len(site.stores) + len(site.target_batches))
        return (
            rates.dispatch
            + rates.decision * decisions
            + rates.receipt * len(self._receipts)
            + rates.ledger_entry * (entries + len(self._ledger.dispatches))
            + rates.resource_check * self._resources.checks
        )

    def _expect_supplies(self) -> None:
        site = self._site
        for supply in site.supplies:
            self._expect(supply.hour, [supply[1:]])
        changes = {hour for capacities in site.renewables.values() for hour, _ in capacities if hour > 0}
        for hour in sorted(changes):
            self._expect(hour, [])
        for material, interval, quantity in self._timetable.purchases:
            hour = site.purchase_hour(material, interval)
            self._ledger.costs += site.contractors[material].cost * quantity
            self._expect(hour, [(material, quantity, hour, hour + site.life(material))])

    def _book_commitments(self) -> None:
        """Movable stops, the batches under way, and the resources of pinned batches."""
        for stop, start in zip(self._site.movable_stops, self._timetable.stop_starts, strict=True):
            state = self._lines[stop.line]
            state.stops = merged([*state.stops, (start, start + stop.row.hours)])
        for state in self._lines:
            self._resume(state)
        for line in self._site.lines:
            for step, start in line.pinned():
                if self._resources.lacking(step, start) is not None:
                    self._ledger.violation += 1
                self._resources.book(step, start, 0.0)
                self._resources.consume(step)

    def _resume(self, state: LineState) -> None:
        """Batches that began before the present still hold the line and their resources."""
        last_start = state.line.last_start
        if last_start is None:
            return
        step = state.line.ways[state.task, state.mode]
        state.next_start, state.last_end = round(last_start + step.cycle, 8), last_start + step.processing
        for earlier in range(max(1, state.line.last_batches)):
            start = last_start - earlier * step.cycle
            if start + step.processing <= self._calendar.now:
                break
            self._resources.book(step, start, 0.0)
            self._expect(start + step.processing, [])

    def _expect(self, hour: float, receipt: Receipt) -> None:
        """An empty receipt serves to wake the lines that wait for a resource."""
        heappush(self._events, (round(hour, 8), ARRIVE, len(self._receipts)))
        self._receipts.append(receipt)
        for material, quantity, released, _ in receipt:
            heappush(self._expected[material], hour)
            if released > hour and quantity:
                self._expect(released, [(material, 0.0, released, 0.0)])

    def _receive(self, receipt: Receipt, now: float) -> None:
        for material, quantity, released, expires in receipt:
            heappop(self._expected[material])
            if quantity:
                self._ledger.inventory.add(material, quantity, released, expires)
        for state in self._lines:
            if state.waiting_for and state.wakes_at != now:
                needed = state.line.inputs
                if state.waiting_for.cause == "resource" or any(lot[0] in needed for lot in receipt):
                    self._wake(state, now)

    def _wake(self, state: LineState, hour: float) -> None:
        state.wakes_at = round(hour, 8)
        heappush(self._events, (state.wakes_at, START, state.number))

    def _lose_hours(self, state: LineState, since: float, cause: str, item: str, hours: float) -> None:
        interval = self._site.grid.last_ended_by(since) + 1
        self._timetable.lost_hours[state.line.name, interval, cause, item] += hours

    def _advance(self, state: LineState, now: float) -> None:
        """Start the line's next batch, or decide when to look again."""
        if state.waiting_for:
            self._lose_hours(state, state.waiting_since, *state.waiting_for, now - state.waiting_since)
            state.waiting_for = None
        under_minimum = state.owed() > 0
        if under_minimum and (not state.queue or state.queue[0].task != state.task):
            self._extend_campaign(state, now)
        if not self._serve_queue(state, now, under_minimum) and state.pins:
            self._serve_pin(state, now)

    def _serve_queue(self, state: LineState, now: float, under_minimum: bool) -> bool:
        """False if the queue has nothing that could run before the next pin or the horizon."""
        while state.queue:
            run = state.queue[0]
            step = state.line.ways[run.task, run.mode]
            start = state.earliest_start(step, max(now, self._release_hour(state, run, step)), now)
            if state.pins and not state.leaves_time_for_pin(step, start):
                return False
            if start + step.processing > self._site.horizon + INSTANT and not self._overhangs(state, start):
                if under_minimum:
                    return False
                del state.queue[0]
                continue
            if start > now + INSTANT:
                self._wake(state, start)
                return True
            shortage = self._shortage(state, run, step, now)
            if shortage is None:
                self._start_from_queue(state, run, step, start, now)
                return True
            if under_minimum or not self._let_another_go(state, shortage, now):
                self._wait(state, shortage, now)
                return True
        return False

    def _overhangs(self, state: LineState, start: float) -> bool:
        """Whether the queue's next batch is of an order that may end after the horizon."""
        at = state.queue[0].at
        return (
            at is not None and at >= state.line.overhang - ROUNDING and start <= self._site.horizon + ROUNDING
        )

    def _serve_pin(self, state: LineState, now: float) -> None:
        pin = state.pins[0]
        if pin.start > now + INSTANT:
            self._wake(state, pin.start)
            return
        step = state.line.ways[pin.task, pin.mode]
        if pin.batches > 1:
            state.pins[0] = pin._replace(start=pin.start + step.cycle, batches=pin.batches - 1)
        else:
            del state.pins[0]
        inventory, start = self._ledger.inventory, state.earliest_start(step, pin.start, now)
        stocked = all(inventory.has(material, quantity, now) for material, quantity in step.inputs.items())
        if not stocked or abs(start - pin.start) > SECOND:
            self._ledger.violation += 1
            self._wake(state, now)
            return
        if state.owed() > 0 and state.task != pin.task:
            state.interrupted = state.interrupted or state.origin
        run = Run(pin.task, 1, self._calendar.last_ended_by(now) + 1, True, pin.start, pin.mode)
        self._start(state, run, step, start)

    def _wait(self, state: LineState, shortage: Shortage, now: float) -> None:
        """Look again when anything arrives, when the next interval's runs are released, or at a pin."""
        state.waiting_for, state.waiting_since = shortage, now
        again = self._calendar.end(self._calendar.last_ended_by(now) + 1)
        self._wake(state, min(again, state.pins[0].start) if state.pins else again)

    def _extend_campaign(self, state: LineState, now: float) -> None:
        """Add a batch toward the campaign's minimum. It comes out of the task's next run, if there is one."""
        assert state.origin is not None
        for index, run in enumerate(state.queue):
            if run.task == state.task:
                state.take_from_queue(index)
                break
        state.queue.insert(0, state.origin._replace(batches=1, mode=state.mode))
        cycle = state.line.ways[state.task, state.mode].cycle
        self._lose_hours(state, now, "minimum_campaign", state.task, cycle)

    def _release_hour(self, state: LineState, run: Run, step: Step) -> float:
        if run.at is not None:
            return run.at
        opens = self._calendar.end(run.interval - 1)
        if run.eager:
            opens = opens - step.processing + JUST_INSIDE
        return max(self._site.frozen_until, self._calendar.now + state.line.delay, opens)

    def _shortage(self, state: LineState, run: Run, step: Step, now: float) -> Shortage | None:
        """The input or the resource that stops the run's next batch."""
        batches = 1
        if step.row.min_batches > 1 and not run.eager and state.opens_campaign(run.task):
            batches = step.row.min_batches
        for material, quantity in step.inputs.items():
            needed = quantity if material in step.outputs else quantity * batches
            if not self._ledger.inventory.has(material, needed, now):
                return Shortage("input", material)
        if not step.renewable_use and not step.consumable_use:
            return None
        resource = self._resources.lacking(step, now)
        return None if resource is None else Shortage("resource", resource)

    def _let_another_go(self, state: LineState, shortage: Shortage, now: float) -> bool:
        """Change the head of the queue if waiting would be worse, and say whether it was changed."""
        queue, line = state.queue, state.line
        if shortage.cause == "resource":
            used_up = bool(line.ways[queue[0].task, queue[0].mode].consumable_use.get(shortage.item))
            if used_up:
                del queue[0]
            return used_up
        expected = self._expected[shortage.item]
        arrives = expected[0] if expected else math.inf
        for index in range(1, len(queue)):
            run = queue[index]
            step = line.ways[run.task, run.mode]
            if self._release_hour(state, run, step) > now + INSTANT:
                return False
            detour = line.changeover(state.task, run.task)[0] + line.changeover(run.task, queue[0].task)[0]
            if arrives > now + detour + step.processing and self._shortage(state, run, step, now) is None:
                queue.insert(0, queue.pop(index))
                return True
        return False

    def _start_from_queue(self, state: LineState, run: Run, step: Step, start: float, now: float) -> None:
        state.take_from_queue(0)
        if step.renewable_use or step.consumable_use:
            self._resources.book(step, start, now)
            self._resources.consume(step)
        self._start(state, run, step, start)

    def _start(self, state: LineState, run: Run, step: Step, start: float) -> None:
        site, ledger, line = self._site, self._ledger, state.line
        end = start + step.processing
        interval = site.grid.first_ending_from(end - ROUNDING if site.dated else end)
        if state.opens_campaign(run.task):
            hours, cost = line.changeover(state.task, run.task)
            ledger.costs += cost
            self._timetable.lost_hours[line.name, interval, "changeovers", ""] += hours
            state.open_campaign(run)
        state.add_batch(step, start)
        for material, quantity in step.inputs.items():
            ledger.inventory.take(material, quantity, start, start)
        receipt = []
        for material, quantity in step.outputs.items():
            released = end + 24 * site.materials[material].qc_days
            receipt.append((material, quantity, released, end + site.life(material)))
        self._expect(end, receipt)
        ledger.costs += step.cost
        ledger.busy += step.cycle
        ledger.finish = max(ledger.finish, end)
        key = line.name, run.task, interval
        ledger.finished[key] = ledger.finished.get(key, 0) + 1
        self._wake(state, max(start, min(state.next_start, end)))


class _DatedSimulation(_Simulation):
    """Under format 2 a backlog leaves as soon as its goods are there, and planning may pass the horizon."""

    _ledger: DatedLedger

    def run(self) -> Timetable:
        timetable, site = super().run(), self._site
        for state in self._lines:
            for stretch in state.stretches:
                # What can wait until after the horizon had better.
                counted = 2 if stretch.start < site.reported_until else 1
                self._ledger.precedence += site.tie * (1 + counted * stretch.batches)
        rates = PARAMS.work
        timetable.work = rates.dated_factor * timetable.work + rates.commitment * len(site.commitments)
        return timetable

    def _appointments(self) -> list[tuple[float, int, int]]:
        site = self._site
        cut = site.reported if site.reported < site.closings[-1] else None
        return [
            (round(hour, 8), CUT if (kind, index) == (CLOSE, cut) else kind, index)
            for hour, kind, index in super()._appointments()
        ]

    def _close(self, interval: int) -> None:
        site = self._site
        self._ledger.close(interval)
        if interval == site.reported < site.closings[-1]:
            self._ledger.violation += sum(
                line.ends_under_minimum(site.reported_until) for line in self._lines
            )

    def _expect(self, hour: float, receipt: Receipt) -> None:
        lots = [
            (m, quantity, snapped(released), snapped(expires)) for m, quantity, released, expires in receipt
        ]
        super()._expect(snapped(hour), lots)

    def _receive(self, receipt: Receipt, now: float) -> None:
        if now > self._site.horizon + ROUNDING:
            return
        super()._receive(receipt, now)
        waiting = self._ledger.waiting
        if waiting and any(lot[0] in waiting for lot in receipt):
            heappush(self._events, (round(next_second(now), 8), DELIVER, BACKLOG))
