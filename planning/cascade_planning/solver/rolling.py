"""A first plan from the relaxation: make one stage whole at a time, looking a few stages ahead.

Columns past the window stay where the relaxation put them. The rows that tie them to the window may
bend, at the relaxation's prices made a little worse, so the window keeps to the long-term plan unless
whole batches give it a reason not to.
"""

from dataclasses import dataclass, replace

import numpy as np

from cascade_planning.solver.channel import Channel
from cascade_planning.solver.highs import Answer, Lp, solve_mip
from cascade_planning.solver.matrix import Mask, Matrix, Vector

AHEAD = 3
WHOLE = 1e-6


@dataclass(frozen=True)
class Style:
    margin: float = 0.05
    """How much worse than the relaxation's the prices are, as a share."""
    behind: int = 1
    """Settled stages whose flows may still change."""
    strict: bool = False
    """Give up when time runs out."""
    up_from: float = 1.0
    """Binaries above this are first tried at one, all together."""
    until: float = np.inf
    """Stages past this one are nearly whole already, and need little time."""


def roll(channel: Channel, matrix: Matrix, guide: Answer, seconds: float, style: Style) -> Vector | None:
    """None at a dead end. Hurries as `seconds` run out."""
    assert guide.x is not None and guide.duals is not None
    x = guide.x.copy()
    stages = np.unique(matrix.stage[matrix.integer])
    reserve = channel.left() - seconds
    for done, stage in enumerate(stages):
        channel.note(f"making batches whole, {done + 1} of {len(stages)}")
        weights = np.where(stages[done:] <= style.until, 1.0, 0.2)
        share = (channel.left() - reserve) * weights[0] / weights.sum()
        if style.strict and share <= 0:
            return None
        back = 0
        while not _settle(channel, matrix, guide.duals, x, int(stage), back, share, style):
            if channel.left() <= (reserve if style.strict else 0) or stage - back <= stages[0]:
                return None
            back = 2 * back + 1
    return x


def _settle(
    channel: Channel,
    matrix: Matrix,
    duals: Vector,
    x: Vector,
    stage: int,
    back: int,
    seconds: float,
    style: Style,
) -> bool:
    """Make `stage` whole in `x`, reopening the `back` stages before it."""
    first, last = stage - back, stage + AHEAD + back
    future = (matrix.stage > last) if stage < matrix.stage[matrix.integer].max() else matrix.stage < 0
    free = ~future & (matrix.stage >= first - style.behind) & ~(matrix.integer & (matrix.stage < first))
    window = _window(matrix, duals, x, free, future, style.margin)
    window = replace(window, integer=window.integer & (window.stage <= stage))
    reserve = channel.left() - seconds
    found = None if back else dive(channel, Lp(window), window, window.integer, reserve, style.up_from)
    if found is None:
        found = solve_mip(window, max(seconds, 5.0), gap=1e-3, stopped=channel.stopped).x
    if found is not None:
        x[free] = np.where(window.integer, found.round(), found)[: free.sum()]
    return found is not None


def _window(matrix: Matrix, duals: Vector, x: Vector, free: Mask, future: Mask, share: float) -> Matrix:
    kept = matrix.touching(free)
    ties = np.flatnonzero(matrix.touching(future)[kept])
    prices = duals[kept][ties]
    margin = share * np.abs(prices) + 1e-4
    return matrix.part(free, x).elastic(ties, over=prices + margin, under=margin - prices)


def dive(channel: Channel, lp: Lp, matrix: Matrix, free: Mask, hurry: float, up_from: float) -> Vector | None:
    """Round one column at a time, whichever way the LP prefers; once in a hurry, a count the nearer way."""
    answer, columns, binary = lp.solve(channel.left()), np.flatnonzero(free), matrix.high == 1
    if answer.x is not None and len(likely := np.flatnonzero(free & binary & (answer.x > up_from + WHOLE))):
        for low in (1, 0):
            for flag in likely:
                lp.limit(int(flag), low, 1)
            if (answer := lp.solve(channel.left())).x is not None:
                break
    while answer.x is not None and not channel.stopped():
        values = answer.x[columns]
        distance = np.abs(values - values.round())
        if not (distance > WHOLE).any():
            return answer.x
        index = int(np.argmax(distance))
        column, near = int(columns[index]), float(values[index].round())
        far = near + np.sign(values[index] - near)
        lp.limit(column, near, near)
        answer = lp.solve(channel.left())
        if answer.x is None or channel.left() > hurry or (binary[column] and up_from < 1):
            lp.limit(column, far, far)
            other = lp.solve(channel.left())
            if other.value > answer.value:
                answer = other
            else:
                lp.limit(column, near, near)
    return None
