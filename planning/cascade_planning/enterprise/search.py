"""The enterprise methods. Each is a job for a solver process."""

import math
import time
from functools import cached_property

import numpy as np

from cascade_planning.enterprise.model import build
from cascade_planning.enterprise.patch import Change
from cascade_planning.enterprise.result import plan_from
from cascade_planning.solver.blocks import Blocks
from cascade_planning.solver.channel import Channel
from cascade_planning.solver.conflict import report_conflict
from cascade_planning.solver.highs import Answer, estimate_lp, polished, solve_lp, solve_mip
from cascade_planning.solver.matrix import Matrix, Vector
from cascade_planning.solver.neighbourhoods import Neighbourhoods
from cascade_planning.solver.rolling import Style, roll
from cascade_schemas.case import Case
from cascade_schemas.enterprise import EnterprisePlan

# Past this many integers, branch and bound on the whole model no longer moves its bound in minutes.
PROVABLE = 1_000
# Past this many rows the LP alone takes many seconds, and the product families are worked on one by one.
BIG = 30_000
QUICK = Style(0.2, ahead=2, dives=False, gap=5e-3)
ESTIMATE_ROUNDS = 4
WRITING_SHARE = 0.1
"""Of a job's time, for turning solutions into plans."""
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
    if search.by_families():
        return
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
    if search.blocks:
        # Two busy processes slow each other, and the first real plan is what everything waits for.
        score, until = channel.best[0], 0.2 * channel.left()
        while channel.best[0] <= score and channel.left() > until:
            time.sleep(0.1)
    elif matrix.integer.sum() > PROVABLE and (guide := solve_lp(matrix, channel.left())).x is not None:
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
    def __init__(
        self,
        channel: Channel,
        case: Case,
        near: EnterprisePlan | None = None,
        changes: list[Change] | None = None,
    ) -> None:
        self.channel = channel
        channel.note("building the model")
        self.model = build(case, near=near, changes=changes)
        self.matrix: Matrix = self.model.compile()
        self._sent, self._sent_at, self._writing = -math.inf, 0.0, 0.0

    @cached_property
    def blocks(self) -> Blocks | None:
        """For a big model with several families."""
        return self.families(self.matrix) if len(self.matrix.row_low) > BIG else None

    def families(self, matrix: Matrix) -> Blocks | None:
        blocks = Blocks(matrix)
        return blocks if len(blocks.families) > 1 and not self.model.shared_integers else None

    def offer(self, x: Vector, soon: bool = False) -> None:
        """With `soon`, more will follow, so this one need only become a plan if there is time."""
        channel, score, now = self.channel, self.matrix.value(x), time.monotonic()
        if not channel.improves(score) and not (score >= channel.best[0] > self._sent > -math.inf):
            return
        if (
            soon
            and (now - self._sent_at) * WRITING_SHARE < self._writing
            and channel.left() > 1 + 3 * self._writing
        ):
            if channel.improves(score):
                channel.share(score, x)
            return
        channel.offer(score, plan_from(self.model, x), x)
        self._sent, self._sent_at = score, time.monotonic()
        self._writing = self._sent_at - now

    def estimate(self, matrix: Matrix) -> Answer:
        self.channel.note("estimating the LP")
        return estimate_lp(matrix, 0.3 * self.channel.left(), ESTIMATE_ROUNDS)

    def by_families(self) -> bool:
        """`construct` for a big model. False if that gives no plan, as when the case is infeasible."""
        channel, began = self.channel, time.monotonic()
        if not self.blocks or (guide := self.estimate(self.matrix)).x is None:
            return False
        # Two families abreast can both take the last of a scarce input.
        tries = (self.blocks.rolled(channel, guide, 0.8 * channel.left(), QUICK, n) for n in (2, 1))
        if (x := next((found for found in tries if found is not None), None)) is None:
            return False
        self.offer(x)
        taken = time.monotonic() - began
        channel.note("finding a bound")
        channel.bound(self.blocks.bound(channel, guide))
        channel.improving()
        channel.note("improving")
        if channel.left() > 2 * taken and (x := polished(self.matrix, channel.best[1], taken)) is not None:
            self.offer(x)
        self.improve(channel.left(), seed=1)
        return True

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
                self.offer(parts.step(channel, channel.best[1], lambda: channel.best[1]), soon=True)
