"""The enterprise methods. Each is a job for a solver process."""

import math
import time

import numpy as np

from cascade_planning.enterprise.model import build
from cascade_planning.enterprise.result import plan_from
from cascade_planning.solver.channel import Channel
from cascade_planning.solver.conflict import report_conflict
from cascade_planning.solver.highs import Answer, polished, solve_lp, solve_mip
from cascade_planning.solver.matrix import Matrix, Vector
from cascade_planning.solver.neighbourhoods import Neighbourhoods
from cascade_planning.solver.rolling import Style, roll
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan

# Past this many integers, branch and bound on the whole model no longer moves its bound in minutes.
PROVABLE = 1_000
STYLES = [Style(margin, behind, strict=True) for behind in (3, 2, 1) for margin in (0.2, 0.5, 0.1)]


def lp(channel: Channel, case: Case) -> None:
    Search(channel, case).relax()


def milp(channel: Channel, case: Case) -> None:
    search = Search(channel, case)
    channel.note("branch and bound")
    channel.improving()
    search.whole(channel.left())


def lp_milp(channel: Channel, case: Case) -> None:
    """Fix the batches that the LP leaves at zero. If no plan is left, release the least costly first."""
    search = Search(channel, case)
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
    search = Search(channel, case)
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
    channel.note("improving")
    search.improve(channel.left(), seed=1)


def prove(channel: Channel, case: Case) -> None:
    """The other half: a plan to fall back on, then branch and bound and improvement by turns."""
    search = Search(channel, case)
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


class Search:
    def __init__(self, channel: Channel, case: Case, near: EnterprisePlan | None = None) -> None:
        self.channel = channel
        channel.note("building the model")
        self.model = build(case, near=near)
        self.matrix: Matrix = self.model.compile()

    def offer(self, x: Vector) -> None:
        if self.channel.improves(score := self.matrix.value(x)):
            self.channel.offer(score, plan_from(self.model, x), x)

    def relax(self) -> Answer:
        self.channel.note("solving the LP")
        answer = solve_lp(self.matrix, self.channel.left())
        if answer.x is not None:
            self.channel.bound(answer.value)
        elif answer.infeasible:
            report_conflict(self.channel, self.matrix)
        return answer

    def whole(self, seconds: float, bounds: bool = True) -> Answer:
        channel = self.channel
        answer = solve_mip(
            self.matrix,
            min(seconds, channel.left()),
            channel.best[1],
            found=self.offer,
            bounded=channel.bound if bounds else None,
            stopped=channel.stopped,
        )
        if answer.infeasible and bounds:
            report_conflict(self.channel, self.matrix)
        return answer

    def round(self, guide: Answer, seconds: float, style: Style) -> Vector | None:
        x = roll(self.channel, self.matrix, guide, seconds, style)
        return None if x is None else self.polish(x)

    def polish(self, x: Vector) -> Vector:
        self.offer(x)
        if (better := polished(self.matrix, x, self.channel.left() / 2)) is not None:
            self.offer(x := better)
        return x

    def improve(self, seconds: float, seed: int, own: Vector | None = None, until: float = math.inf) -> None:
        """The best plan of any job, or else `own`, round the batches up to the interval `until`."""
        channel = self.channel
        parts = Neighbourhoods(self.matrix, seed + int(1000 * seconds), until)
        deadline = time.monotonic() + seconds
        while self.matrix.integer.any() and not channel.stopped() and time.monotonic() < deadline:
            if own is not None:
                self.offer(own := parts.step(channel, own))
            elif channel.best[1] is None:
                time.sleep(0.05)
            else:
                self.offer(parts.step(channel, channel.best[1], lambda: channel.best[1]))
