"""The enterprise methods. Each is a job for a solver process."""

import time
from dataclasses import replace
from itertools import cycle

import numpy as np

from cascade_planning.enterprise.model import build
from cascade_planning.enterprise.result import plan_from
from cascade_planning.solver.channel import Channel
from cascade_planning.solver.conflict import report_conflict
from cascade_planning.solver.highs import Answer, Lp, polished, solve_lp, solve_mip
from cascade_planning.solver.matrix import Matrix, Vector
from cascade_planning.solver.neighbourhoods import Neighbourhoods
from cascade_planning.solver.rolling import Style, roll
from cascade_schemas.case import Case

# Past this many integers, branch and bound on the whole model no longer moves its bound in minutes.
PROVABLE = 1_000
STYLES = [Style(margin, behind, strict=True) for behind in (3, 2, 1) for margin in (0.2, 0.5, 0.1)]


def lp(channel: Channel, case: Case) -> None:
    _Search(channel, case).relax()


def milp(channel: Channel, case: Case) -> None:
    search = _Search(channel, case)
    channel.note("branch and bound")
    channel.improving()
    search.whole(channel.left())


def lp_milp(channel: Channel, case: Case) -> None:
    """Fix the batches that the LP leaves at zero. If no plan is left, release the least costly first."""
    search = _Search(channel, case)
    guide, matrix = search.relax(), search.matrix
    if guide.x is None:
        return
    zeros = np.flatnonzero(matrix.integer & (guide.x < 1e-7))
    zeros = zeros[np.argsort((matrix.gain - matrix.rows.T @ guide.duals)[zeros])]
    channel.improving()
    for share in (1.0, 0.9, 0.5):
        fixed = np.isin(np.arange(len(matrix.gain)), zeros[: int(share * len(zeros))])
        channel.note(f"branch and bound, {fixed.sum()} of {matrix.integer.sum()} batch counts fixed at zero")
        narrow = matrix.pinned(fixed, np.zeros_like(guide.x))
        if not solve_mip(narrow, channel.left(), found=search.offer, stopped=channel.stopped).infeasible:
            return
    channel.note("branch and bound, nothing fixed")
    search.whole(channel.left())


def construct(channel: Channel, case: Case) -> None:
    """One half of `auto`: round the LP through time, then improve.

    Small changes never alter the rhythm of a plan's large batches, so while there is time the rounding is
    done again in other styles.
    """
    search = _Search(channel, case)
    guide = search.relax()
    if guide.infeasible:
        return
    began = time.monotonic()
    if guide.x is not None:
        search.round(guide, 0.65 * channel.left(), Style())
    taken = time.monotonic() - began
    channel.improving()
    for style in STYLES if guide.x is not None else ():
        if 4 * taken < channel.left() and (x := search.round(guide, 4 * taken, style)) is not None:
            search.improve(taken / 2, seed=1, own=x)
    search.improve(channel.left(), seed=1)


def prove(channel: Channel, case: Case) -> None:
    """The other half: a plan to fall back on, then branch and bound and improvement by turns."""
    search = _Search(channel, case)
    matrix = search.matrix
    if (idle := polished(matrix, np.zeros_like(matrix.gain), channel.left() / 4)) is not None:
        search.offer(idle)
    if matrix.integer.sum() > PROVABLE and (guide := solve_lp(matrix, channel.left())).x is not None:
        zeros = matrix.integer & (guide.x < 1e-7)
        # Where the LP leaves few batches in play, the thesis's method is hard to beat, so it runs too.
        if matrix.integer.sum() - zeros.sum() <= PROVABLE:
            solve_mip(
                matrix.pinned(zeros, 0 * guide.x), channel.left(), found=search.offer, stopped=channel.stopped
            )
    seconds = 5.0
    while not channel.stopped():
        worth_trying = channel.best[1] is None or matrix.integer.sum() <= PROVABLE
        if worth_trying and search.whole(channel.left() if channel.best[1] is None else seconds).finished:
            channel.improving()
            return
        search.improve(2 * seconds, seed=2)
        seconds *= 2


def adjust(channel: Channel, case: Case, suffices: bool) -> None:
    """One half of a replan: the last plan's batches with new flows, then the changes that pay most.

    `suffices` lets the replan end on this job's plan, without waiting for the other half.
    """
    search = _Search(channel, case)
    matrix, last = search.matrix, search.last_batches()
    answer = Lp(matrix.pinned(matrix.integer, last)).solve(channel.left())
    if answer.x is None:
        channel.note("the last plan no longer holds")
        search.whole(channel.left())
        return
    search.offer(answer.x)
    channel.note("adjusting the last plan")
    if suffices:
        channel.improving()
    parts = Neighbourhoods(matrix, seed=0)
    worth = matrix.gain - matrix.rows.T @ answer.duals
    worth = np.where(
        matrix.integer, np.where(worth > 0, worth * (last < matrix.high), -worth * (last > 0)), 0
    )
    for column in cycle(np.argsort(-worth)):
        if channel.stopped():
            return
        search.offer(parts.step(channel, channel.best[1], around=int(column) if worth[column] > 0 else None))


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


class _Search:
    def __init__(self, channel: Channel, case: Case) -> None:
        self.channel = channel
        channel.note("building the model")
        self.model = build(case)
        self.matrix: Matrix = self.model.compile()

    def offer(self, x: Vector) -> None:
        if self.channel.improves(score := self.matrix.value(x)):
            self.channel.offer(score, plan_from(self.model, x), x)

    def last_batches(self) -> Vector:
        last = {row.identity(): row.batches for row in self.model.network.case.last_production}
        x = np.zeros_like(self.matrix.gain)
        for (row, interval), batches in self.model.batches.items():
            x[self.model.column(batches)] = last.get((*row.identity(), interval), 0)
        return np.minimum(x, self.matrix.high)

    def relax(self) -> Answer:
        self.channel.note("solving the LP")
        answer = solve_lp(self.matrix, self.channel.left())
        if answer.x is not None:
            self.channel.bound(answer.value)
        elif answer.infeasible:
            report_conflict(self.channel, self.matrix)
        return answer

    def whole(self, seconds: float) -> Answer:
        channel = self.channel
        answer = solve_mip(
            self.matrix,
            min(seconds, channel.left()),
            channel.best[1],
            found=self.offer,
            bounded=channel.bound,
            stopped=channel.stopped,
        )
        if answer.infeasible:
            report_conflict(self.channel, self.matrix)
        return answer

    def round(self, guide: Answer, seconds: float, style: Style) -> Vector | None:
        x = roll(self.channel, self.matrix, guide, seconds, style)
        if x is not None:
            self.offer(x)
            if (better := polished(self.matrix, x, self.channel.left() / 2)) is not None:
                self.offer(x := better)
        return x

    def improve(self, seconds: float, seed: int, own: Vector | None = None) -> None:
        """The best plan of any job, or else `own`."""
        channel = self.channel
        if seed == 1:
            channel.note("improving")
        parts = Neighbourhoods(self.matrix, seed + int(1000 * seconds))
        until = time.monotonic() + seconds
        while self.matrix.integer.any() and not channel.stopped() and time.monotonic() < until:
            if own is not None:
                self.offer(own := parts.step(channel, own))
            elif channel.best[1] is None:
                time.sleep(0.05)
            else:
                self.offer(parts.step(channel, channel.best[1], lambda: channel.best[1]))
