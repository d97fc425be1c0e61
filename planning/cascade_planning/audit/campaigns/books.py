"""The stock of a site that plans alone under format 2, valued at cost: first in, first out."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from functools import partial

from cascade_planning.audit.campaigns.dated_replay import DatedSiteReplay
from cascade_planning.audit.campaigns.spending import batch_cost, changeover_cost
from cascade_planning.audit.shared import timeline
from cascade_planning.audit.shared.dated_facts import instant
from cascade_planning.audit.shared.timeline import Work

RECEIVE, SELL, START, WRITE_OFF = range(4)
"""The order of what happens at one instant."""
Entry = tuple[float, int, Callable[[], object]]


class SiteBooks:
    """A batch's inputs, its cost and its changeover all go into its main output."""

    def __init__(self, replay: DatedSiteReplay) -> None:
        self.opening_value = 0.0
        """With that of the receipts within the horizon, which are paid for already."""
        self._replay = replay
        self._layers: defaultdict[str, deque[list[float]]] = defaultdict(deque)
        """Quantities and their unit costs."""
        self._in_progress: dict[Work, float] = {}
        entries = [*self._receipts(), *self._batches(), *self._outflows()]
        for hour, _, post in sorted(entries, key=lambda entry: (instant(entry[0]), entry[1])):
            if replay.closing(hour) <= replay.horizon:
                post()

    @property
    def closing_value(self) -> float:
        """Of the stock and the batches in progress at the horizon."""
        stock = sum(quantity * cost for layers in self._layers.values() for quantity, cost in layers)
        return stock + sum(self._in_progress.values())

    def _receipts(self) -> Iterator[Entry]:
        replay = self._replay
        for row in replay.case.stock:
            hour = max(replay.now, replay.hour(row.arrives))
            if row.site == replay.site and self._is_stocked(row.material) and hour <= replay.last_hour:
                self.opening_value += row.quantity * row.unit_cost
                yield (
                    hour,
                    RECEIVE,
                    partial(self._add, row.material, row.quantity, row.quantity * row.unit_cost),
                )
        for bought in replay.plan.outsourced:
            cost = bought.quantity * replay.dated.contracts[replay.site, bought.material].cost
            yield (
                replay.bought_at(bought),
                RECEIVE,
                partial(self._add, bought.material, bought.quantity, cost),
            )

    def _batches(self) -> Iterator[Entry]:
        replay = self._replay
        for line in sorted(replay.lines):
            for before, row in replay.sequence(line):
                cost, change = batch_cost(replay, row), changeover_cost(replay, before, row)
                for work in timeline.in_a_row(replay.spec_of(row), row.mode, row.start_hour, row.batches):
                    yield work.start, START, partial(self._start, work, cost + change)
                    yield work.end, RECEIVE, partial(self._finish, work)
                    change = 0.0

    def _outflows(self) -> Iterator[Entry]:
        replay = self._replay
        for material, events in replay.events.items():
            for event in events:
                if event.kind in ("dispatch", "scrap"):
                    step = SELL if event.kind == "dispatch" else WRITE_OFF
                    yield event.hour, step, partial(self._take, material, event.quantity)
        for material, lots in replay.lots.items():
            for hour, quantity in lots.expiries:
                yield hour, WRITE_OFF, partial(self._take, material, quantity)

    def _start(self, work: Work, cost: float) -> None:
        inputs = [(material, -ratio) for material, ratio in self._replay.recipes[work.task] if ratio < 0]
        self._in_progress[work] = cost + sum(self._take(m, ratio * work.size) for m, ratio in inputs)

    def _finish(self, work: Work) -> None:
        cost, main = self._in_progress.pop(work, 0.0), self._replay.dated.main_output(work.task)
        for material, ratio in self._replay.recipes[work.task]:
            if ratio > 0:
                self._add(material, ratio * work.size * work.good, cost if material == main else 0.0)

    def _add(self, material: str, quantity: float, cost: float) -> None:
        if quantity and self._is_stocked(material):
            self._layers[material].append([quantity, cost / quantity])

    def _take(self, material: str, quantity: float) -> float:
        layers, cost = self._layers[material], 0.0
        while layers and quantity > 0:
            share = min(quantity, layers[0][0])
            cost, quantity = cost + share * layers[0][1], quantity - share
            layers[0][0] -= share
            if not layers[0][0]:
                layers.popleft()
        return cost

    def _is_stocked(self, material: str) -> bool:
        return not self._replay.store(self._replay.site, material).on_demand
