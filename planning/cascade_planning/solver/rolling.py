"""A first plan from the relaxation: make one stage whole at a time, looking a few stages ahead.

Columns past the window stay where the relaxation put them. The rows that tie them to the window may
bend, at the relaxation's prices made a little worse, so the window keeps to the long-term plan unless
whole batches give it a reason not to.
"""

from dataclasses import dataclass, replace

import numpy as np

from cascade_planning.solver.channel import Channel
from cascade_planning.solver.highs import Answer, Lp, solve_mip
from cascade_planning.solver.matrix import Indices, Mask, Matrix, Vector

AHEAD = 3
WHOLE = 1e-6
ROUNDS_UP = 0.3
LIKELY = 0.15
"""A binary above this is first tried at one."""


@dataclass(frozen=True)
class Style:
    margin: float = 0.05
    """How much worse than the relaxation's the prices are, as a share."""
    behind: int = 1
    """Settled stages whose flows may still change."""
    strict: bool = False
    """Give up when time runs out."""
    dives: bool = True
    gap: float = 1e-3
    until: float = np.inf
    """Stages past this one are nearly whole already, and need little time."""
    ahead: int = AHEAD
    quiet: bool = False


def roll(channel: Channel, matrix: Matrix, guide: Answer, seconds: float, style: Style) -> Vector | None:
    """None at a dead end. Hurries as `seconds` run out."""
    assert guide.x is not None and guide.duals is not None
    x = guide.x.copy()
    stages = np.unique(matrix.stage[matrix.integer])
    reserve = channel.left() - seconds
    for done, stage in enumerate(stages):
        if not style.quiet:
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
    first, last = stage - back, stage + style.ahead + back
    future = (matrix.stage > last) if stage < matrix.stage[matrix.integer].max() else matrix.stage < 0
    free = ~future & (matrix.stage >= first - style.behind) & ~(matrix.integer & (matrix.stage < first))
    window = _window(matrix, duals, x, free, future, style.margin)
    window = replace(window, integer=window.integer & (window.stage <= stage))
    found = _whole(channel, window, seconds, style)
    if found is not None:
        x[free] = np.where(window.integer, found.round(), found)[: free.sum()]
    return found is not None


def _whole(channel: Channel, window: Matrix, seconds: float, style: Style) -> Vector | None:
    """A free dive and a short MIP are good, but may find nothing. A safe dive is poor, but nearly sure."""
    if (
        style.dives
        and (found := dive(channel, Lp(window), window.integer, channel.left() - seconds)) is not None
    ):
        return found
    limit = min(max(seconds, 0.25), 2.0)
    answer = solve_mip(window, limit, gap=style.gap, stopped=channel.stopped, small=True)
    if answer.finished:
        return answer.x
    start = safe_dive(channel, Lp(window), window, window.integer)
    if start is None or (answer.x is not None and answer.value > window.value(start)):
        return (
            answer.x
            if answer.x is not None
            else solve_mip(window, max(seconds, 5.0), gap=style.gap, stopped=channel.stopped).x
        )
    found = solve_mip(window, limit, start, style.gap, stopped=channel.stopped, small=True).x
    return start if found is None else found


def _window(matrix: Matrix, duals: Vector, x: Vector, free: Mask, future: Mask, share: float) -> Matrix:
    kept = matrix.touching(free)
    ties = np.flatnonzero(matrix.touching(future)[kept])
    prices = duals[kept][ties]
    margin = share * np.abs(prices) + 1e-4
    return matrix.part(free, x).elastic(ties, over=prices + margin, under=margin - prices)


def dive(channel: Channel, lp: Lp, free: Mask, hurry: float) -> Vector | None:
    """The most fractional column first."""
    answer = _rounded(channel, lp, lp.solve(channel.left()), np.flatnonzero(free), hurry)
    return None if channel.stopped() else answer.x


def safe_dive(channel: Channel, lp: Lp, matrix: Matrix, free: Mask) -> Vector | None:
    """Group by group, and in each the binaries first. A count can then always be rounded down, as long as
    the groups follow the flow of goods.
    """
    answer, binary = lp.solve(channel.left()), matrix.high == 1
    for group in np.unique(matrix.group[free]):
        here = free & (matrix.group == group)
        if answer.x is not None and len(likely := np.flatnonzero(here & binary & (answer.x > LIKELY))):
            for low in (1, 0):
                for flag in likely:
                    lp.limit(int(flag), low, 1)
                if (answer := lp.solve(channel.left())).x is not None:
                    break
        for kind in (binary, ~binary):
            answer = _rounded(channel, lp, answer, np.flatnonzero(here & kind), hurry=0)
    return None if channel.stopped() else answer.x


def pulling_dive(channel: Channel, lp: Lp, matrix: Matrix) -> Vector | None:
    """Group by group against the flow of goods, mostly upwards, so that each can supply the next."""
    answer, groups = lp.solve(channel.left()), np.unique(matrix.group[matrix.integer])[::-1]
    for group in groups:
        columns = np.flatnonzero(matrix.integer & (matrix.group == group))
        columns = columns[np.argsort(matrix.stage[columns], kind="stable")]
        while answer.x is not None and not channel.stopped():
            values = answer.x[columns]
            if not len(broken := np.flatnonzero(np.abs(values - values.round()) > WHOLE)):
                for column, value in zip(columns, values.round(), strict=True):
                    lp.limit(int(column), value, value)
                break
            first, below = int(columns[broken[0]]), np.floor(values[broken[0]])
            up = values[broken[0]] - below > ROUNDS_UP
            for value in (below + up, below + (not up)):
                lp.limit(first, value, value)
                if (answer := lp.solve(channel.left())).x is not None:
                    break
    return (
        None
        if answer.x is None or channel.stopped()
        else np.where(matrix.integer, answer.x.round(), answer.x)
    )


def _rounded(channel: Channel, lp: Lp, answer: Answer, columns: Indices, hurry: float) -> Answer:
    """One at a time, whichever way the LP prefers; once in a hurry, the nearer way. All end up fixed."""
    while answer.x is not None and len(columns) and not channel.stopped():
        values = answer.x[columns]
        distance = np.abs(values - values.round())
        if not (distance > WHOLE).any():
            for column, value in zip(columns, values.round(), strict=True):
                lp.limit(int(column), value, value)
            break
        index = int(np.argmax(distance))
        column, near = int(columns[index]), float(values[index].round())
        far = near + np.sign(values[index] - near)
        lp.limit(column, near, near)
        answer = lp.solve(channel.left())
        if answer.x is None or channel.left() > hurry:
            lp.limit(column, far, far)
            other = lp.solve(channel.left())
            if other.value > answer.value:
                answer = other
            else:
                lp.limit(column, near, near)
    return answer
