"""A model that falls into blocks once its linking rows are gone, worked on one block at a time.

A family is a block with integers. The other blocks, such as a bought material's flows, are shared.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cascade_planning.solver.channel import Channel
from cascade_planning.solver.highs import Answer, polished, solve_lp
from cascade_planning.solver.matrix import Indices, Mask, Matrix, Vector
from cascade_planning.solver.rolling import Style, roll

MARGIN = 0.1
"""How much worse than their price it is to borrow another family's hours, or to leave them one's own."""


class Blocks:
    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self._links = np.isin(np.arange(len(matrix.row_low)), matrix.links)
        inner = matrix.rows[~self._links]
        graph = sparse.block_array([[None, inner.T], [inner, None]])
        self._labels = connected_components(graph, directed=False)[1][: len(matrix.gain)]
        self.families = [self._labels == label for label in np.unique(self._labels[matrix.integer])]
        self._shared = ~np.isin(self._labels, self._labels[matrix.integer])
        self._equal = self._links & (matrix.row_low == matrix.row_high)
        self._capacities = self._links & np.isinf(matrix.row_low) & ~matrix.touching(self._shared)
        """Linking rows that only families draw on, such as a line's hours."""

    def rolled(
        self, channel: Channel, guide: Answer, seconds: float, style: Style, abreast: int = 1
    ) -> Vector | None:
        """Each family is made whole through time, within its share of the guide, which need not be exact.

        HiGHS lets go of the interpreter while it solves, so threads can work on several `abreast`.
        """
        if guide.x is None or guide.duals is None:
            return None
        matrix, reserve = self.matrix, channel.left() - seconds
        x, waiting = np.clip(guide.x, matrix.low, matrix.high), ~self._shared
        # The smallest go first. The last gets what is left, which upsets a large family least.
        *others, last = sorted(self.families, key=lambda family: float(np.abs(matrix.gain * x) @ family))
        teams = [*(others[n : n + abreast] for n in range(0, len(others), abreast)), [last]]
        for done, team in enumerate(teams):
            channel.note(f"making batches whole, step {done + 1} of {len(teams)}")
            waiting = waiting & ~np.any(team, axis=0)
            parts = [self._allotted(family, team, waiting, x, guide.duals) for family in team]
            share = (channel.left() - reserve) / (len(teams) - done)
            with ThreadPoolExecutor(len(team)) as threads:
                found = list(threads.map(partial(_whole, channel, share, style, abreast == 1), parts))
            for family, whole in zip(team, found, strict=True):
                if whole is None:
                    return None
                scope = self._scope(family)
                x[scope] = whole[: scope.sum()]
        if not self._shared.any():
            return x
        if (rest := solve_lp(matrix.part(self._shared, x), channel.left()).x) is None:
            return polished(matrix, x, channel.left())
        x[self._shared] = rest
        return x

    def bound(self, channel: Channel, guide: Answer) -> float:
        """With the linking rows priced instead of enforced. Any prices give a valid one."""
        assert guide.x is not None and guide.duals is not None
        matrix, prices = self.matrix, self._sound_prices(channel, guide.x, guide.duals)
        limits = np.where(prices > 0, matrix.row_high, matrix.row_low)
        prices = np.where(self._links & np.isfinite(limits), prices, 0.0)
        priced = replace(
            matrix,
            gain=matrix.gain - matrix.rows.T @ prices,
            offset=0.0,
            row_low=np.where(self._links, -np.inf, matrix.row_low),
            row_high=np.where(self._links, np.inf, matrix.row_high),
        )
        total = matrix.offset + float(prices @ np.where(prices != 0, limits, 0.0))
        for block in (block for block in (self._shared, *self.families) if block.any()):
            total += solve_lp(priced.part(block, np.zeros_like(matrix.gain)), channel.left()).bound
        return total

    def _sound_prices(self, channel: Channel, x: Vector, duals: Vector) -> Vector:
        """The nearest at which no shared flow earns without limit."""
        matrix, duals = self.matrix, duals.copy()
        kept = matrix.touching(self._shared)
        if (rows := np.flatnonzero(self._links[kept])).size:
            part = matrix.part(self._shared, x).elastic(rows, duals[kept][rows], -duals[kept][rows])
            reach = 1 + (matrix.sizes @ np.abs(x))[kept][rows]
            part = replace(part, high=np.concatenate([part.high[: -2 * len(rows)], reach, reach]))
            if (answer := solve_lp(part, channel.left())).duals is not None:
                duals[kept] = answer.duals
        return duals

    def _scope(self, family: Mask) -> Mask:
        """With the shared blocks that must move when it does: its inputs, its wastes and its tax."""
        matrix = self.matrix
        touched = matrix.touching(family)
        balanced = matrix.columns_in(touched & self._equal)
        settling = matrix.columns_in(touched & self._links) & ~matrix.columns_in(self._equal | ~self._links)
        return family | (self._shared & np.isin(self._labels, self._labels[balanced | settling]))

    def _allotted(self, family: Mask, team: list[Mask], waiting: Mask, x: Vector, duals: Vector) -> Matrix:
        """It may take a batch more of a capacity than its share, or leave one, at about the guide's price.

        Its `team` splits what is spare, and what may be borrowed from the families that are `waiting`.
        """
        matrix, scope, mates = self.matrix, self._scope(family), np.any(team, axis=0) & ~family
        kept, part = matrix.touching(scope), matrix.part(scope, x)
        rows: Indices = np.flatnonzero(self._capacities[kept])
        uses = [(matrix.rows @ (x * mask))[kept][rows] for mask in (family, mates, waiting)]
        room = np.maximum(0.0, part.row_high[rows] + uses[1] + uses[2])
        own, beside, theirs = np.maximum(0.0, uses)
        scale = np.minimum(1.0, room / np.maximum(wanted := own + beside + theirs, 1e-9))
        share = own * scale + np.maximum(0.0, room - wanted) / len(team)
        entries, lent = part.sizes[rows], theirs * scale / len(team)
        step = np.minimum(entries.max(axis=1).toarray().ravel(), lent) if len(rows) else share
        stages = part.stage[entries.indices[entries.indptr[:-1]]]
        price, high = np.maximum(0.0, duals[kept][rows]), part.row_high.copy()
        high[rows] = share
        bent = replace(part, row_high=high).elastic(rows, (1 + MARGIN) * price + 1e-4, (MARGIN - 1) * price)
        return replace(
            bent,
            offset=0.0,
            high=np.concatenate([part.high, step, np.minimum(step, share)]),
            stage=np.concatenate([part.stage, stages, stages]),
        )


def _whole(channel: Channel, seconds: float, style: Style, polish: bool, part: Matrix) -> Vector | None:
    reserve = channel.left() - seconds
    if (own := solve_lp(part, channel.left())).x is None:
        return None
    if (whole := roll(channel, part, own, seconds, replace(style, quiet=True))) is None:
        return None
    better = polished(part, whole, channel.left()) if polish and channel.left() > reserve else None
    return whole if better is None else better
