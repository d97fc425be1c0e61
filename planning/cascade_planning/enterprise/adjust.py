"""The jobs of a replan. They start from the last plan's batches."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from cascade_planning.enterprise.model import build
from cascade_planning.enterprise.search import QUICK, Search
from cascade_planning.solver.channel import Channel
from cascade_planning.solver.highs import Lp, solve_lp, solve_mip
from cascade_planning.solver.matrix import Mask, Vector
from cascade_planning.solver.rolling import AHEAD, dive, roll, safe_dive
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan

WIDEST_CHANGE = 4
"""Changed intervals this close are answered together."""
FLOWS_BEFORE, FLOWS_AFTER = 1, 3
SECONDS_PER_INTERVAL = 1.0


def quickly(
    channel: Channel, case: Case, last: EnterprisePlan, changed: Sequence[int], seconds: float
) -> None:
    """New flows for the last batches, then new batches in ever wider windows round the changed intervals.

    `seconds` count from the first window, which is always rounded, so a slow machine still answers.
    """
    replan = _Replan(Search(channel, case, near=last))
    stages, until = replan.search.model.calendar.intervals, time.monotonic() + seconds
    channel.note("adjusting the last plan")
    for number, window in enumerate(_windows(changed, stages)):
        if channel.stopped() or (number and time.monotonic() > until):
            return
        replan.round(window, hurry=channel.left() - max(0.0, until - time.monotonic()))
        replan.improve(window, until - time.monotonic())


def last_batches(search: Search) -> tuple[Mask, Vector]:
    """The columns of batch counts and set-ups, and the last plan's values for them."""
    model, matrix = search.model, search.matrix
    last = {row.identity(): row.batches for row in model.network.case.last_production}
    known, x = np.zeros_like(matrix.integer), np.zeros_like(matrix.gain)
    for (row, interval), variable in (*model.batches.items(), *model.set_up.items()):
        if not isinstance(variable, int):
            known[column := model.column(variable)] = True
            x[column] = min(last.get((*row.identity(), interval), 0), matrix.high[column])
    return known, x


def carefully(channel: Channel, case: Case) -> None:
    """The other half of `construct`, when there is a last plan."""
    search = _Replan(Search(channel, case)).search
    if channel.best[1] is None:
        search.whole(min(channel.left(), 10))
    search.improve(channel.left(), seed=2)


def refit(channel: Channel, case: Case, last: EnterprisePlan, margin: float) -> None:
    """Make the batches whole afresh, under the case's `line_limits`.

    Holding the later intervals to the last plan's batches would be quicker, but costs several per cent.
    """
    search = Search(channel, case, near=last)
    model, matrix = search.model, search.matrix
    until = max(limit.interval for limit in case.line_limits) + AHEAD
    channel.note("fitting the plan to the sites")
    style, x = replace(QUICK, margin=margin, until=until, gap=QUICK.gap if search.blocks else 1e-3), None
    blocks = search.families(matrix) if margin == QUICK.margin else None
    if search.blocks and not blocks:
        while channel.best[1] is None and not channel.stopped():
            time.sleep(0.1)
        x = channel.best[1]
    elif search.blocks and blocks:
        x = blocks.rolled(channel, search.estimate(matrix), 0.8 * channel.left(), style)
    if x is None and (guide := solve_lp(matrix, channel.left())).x is not None:
        seconds = min(0.6 * channel.left(), SECONDS_PER_INTERVAL * len(model.calendar.intervals))
        x = blocks.rolled(channel, guide, seconds, style) if blocks else None
        x = roll(channel, matrix, guide, seconds, style) if x is None else x
    if x is None:
        search.whole(min(channel.left(), 60), bounds=False)
        return
    search.polish(x)
    channel.improving()
    search.improve(channel.left(), seed=round(100 * margin), until=until)


def keep_frozen(channel: Channel, case: Case) -> None:
    """Offer the most of the frozen batches that the facts still allow, as a case to replan from."""
    model = build(case, frozen_at_most=True)
    matrix = model.compile()
    frozen = np.isin(np.arange(len(matrix.gain)), [model.column(batches) for batches in model.frozen])
    most = replace(matrix, gain=frozen.astype(float), offset=0.0, integer=frozen)
    if (x := solve_mip(most, channel.left()).x) is not None:
        kept = {
            (r.site, r.line, r.task, t): n for (r, t), n in model.batches.items() if frozen[model.column(n)]
        }
        rows = (
            row.model_copy(update={"batches": round(model.value(kept.get(row.identity(), row.batches), x))})
            for row in case.last_production
        )
        channel.offer(0, case.model_copy(update={"last_production": tuple(rows)}), None)


def _windows(changed: Sequence[int], stages: range) -> Iterator[range]:
    """They reach further back than forward, because goods are made before they are wanted."""
    spans: list[list[int]] = []
    for interval in sorted(changed) or stages:
        if spans and interval - spans[-1][0] < WIDEST_CHANGE:
            spans[-1][1] = interval
        else:
            spans.append([interval, interval])
    for reach in count(2):
        for first, last in spans:
            window = range(max(stages[0], first - 2 * reach), min(stages[-1], last + reach - 1) + 1)
            yield window
            if window == stages:
                return


class _Replan:
    """It begins by offering the last plan's batches with the best flows, if there are any."""

    def __init__(self, search: Search) -> None:
        self.search, matrix = search, search.matrix
        self._known, self._last = last_batches(search)
        self._lp = Lp(matrix.pinned(self._known, self._last))
        self._dive(~self._known, hurry=0)

    def round(self, window: range, hurry: float) -> None:
        """Every flow stays free, because a backlog or a surplus can reach to the horizon."""
        matrix, channel = self.search.matrix, self.search.channel
        x = self._last if channel.best[1] is None else channel.best[1]
        free = self._within(window[0], window[-1]) | (~self._known & (channel.best[1] is None))
        for column in np.flatnonzero(matrix.integer):
            limits = (matrix.low[column], matrix.high[column]) if free[column] else (x[column], x[column])
            self._lp.limit(int(column), *limits)
        self._dive(free, hurry)

    def improve(self, window: range, seconds: float) -> None:
        search, x = self.search, self.search.channel.best[1]
        if x is None or seconds <= 0:
            return
        near = self._within(window[0] - FLOWS_BEFORE, window[-1] + FLOWS_AFTER)
        free = np.where(search.matrix.integer, self._within(window[0], window[-1]), near)
        proves = window == search.model.calendar.intervals and not search.model.network.narrowed
        part, bounded = search.matrix.part(free | proves, x), search.channel.bound if proves else None
        answer = solve_mip(part, seconds, x[free | proves], bounded=bounded, stopped=search.channel.stopped)
        if answer.x is not None:
            (better := x.copy())[free | proves] = answer.x
            search.offer(better)

    def _dive(self, free: Mask, hurry: float) -> None:
        channel, matrix = self.search.channel, self.search.matrix
        free = free & matrix.integer
        if (x := dive(channel, self._lp, free, hurry)) is None:
            for column in np.flatnonzero(free):
                self._lp.limit(int(column), matrix.low[column], matrix.high[column])
            x = safe_dive(channel, self._lp, matrix, free)
        if x is not None:
            self.search.offer(np.where(matrix.integer, x.round(), x))

    def _within(self, first: int, last: int) -> Mask:
        return (self.search.matrix.stage >= first) & (self.search.matrix.stage <= last)
