"""Stock that is kept back from demand that is due, for later demand that ranks higher or for closing stock.

What must be kept depends on what is still to come, which an earlier pass of the dispatcher has shown.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping
from typing import NamedTuple

from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.inventory import Inventory
from cascade_planning.domain.time_grid import INSTANT


class _Outlook(NamedTuple):
    """Each list has an entry for each coming change of stock, and `keep` and `until` one more."""

    hours: list[float]
    keep: list[float]
    """What must be in stock just before the change."""
    until: list[float]
    """The next claim from then on, which what is kept must last for."""


class Reserves:
    """`inflows` are, by material, the hours and signed quantities of all but the deliveries."""

    def __init__(self, site: Site, inflows: Mapping[str, list[tuple[float, float]]]) -> None:
        self._site, self._inflows = site, inflows
        self._outlooks: dict[tuple[str, tuple[float, ...], bool], _Outlook] = {}

    def spare(self, inventory: Inventory, number: int, keeps_closing_stock: bool) -> float:
        """The most that one of the site's commitments may take now."""
        site, now = self._site, inventory.now
        one = site.commitments[number]
        if one.material not in site.contested:
            return math.inf
        # A higher penalty does not outrank a backlog, which grows dearer for as long as it is kept waiting.
        rank = site.ranks[number][:-1] if one.terms.backlogs else site.ranks[number]
        key = one.material, rank, keeps_closing_stock
        if key not in self._outlooks:
            self._outlooks[key] = self._outlook(*key)
        outlook = self._outlooks[key]
        index = bisect_right(outlook.hours, now + INSTANT)
        lasting = inventory.usable(one.material, now, outlook.until[index])
        return inventory.usable(one.material, now, now) - min(outlook.keep[index], lasting)

    def _outlook(self, material: str, rank: tuple[float, ...], keeps_closing_stock: bool) -> _Outlook:
        site = self._site
        changes = [(hour, False, -quantity) for hour, quantity in self._inflows[material]]
        for one, its_rank in zip(site.commitments, site.ranks, strict=True):
            if one.material == material and its_rank[: len(rank)] < rank:
                changes.append((one.due, True, one.quantity))
        if keeps_closing_stock:
            changes.append((site.reported_until + 2 * INSTANT, True, site.stores[material].closing_stock))
        changes.sort()
        keep, until = [0.0], [math.inf]
        for hour, is_claim, quantity in reversed(changes):
            keep.append(max(0.0, keep[-1] + quantity) if is_claim or keep[-1] else 0.0)
            until.append(hour if is_claim else until[-1])
        return _Outlook([hour for hour, _, _ in changes], keep[::-1], until[::-1])
