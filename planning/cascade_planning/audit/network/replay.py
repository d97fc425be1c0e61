"""Every site's campaigns, replayed beside the enterprise plan."""

from datetime import datetime

from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.enterprise.inventory import InventoryReplay
from cascade_planning.audit.report import later
from cascade_schemas.campaigns import Dispatch


class NetworkReplay:
    """The sites' dispatches and arrivals together. Campaigns are planned up to the interval `last`."""

    def __init__(self, enterprise: InventoryReplay, sites: dict[str, SiteReplay]) -> None:
        self.enterprise = enterprise
        self.sites = sites
        self.last = max(site.horizon for site in sites.values())
        self.dispatches = [row for site in sites.values() for row in site.plan.dispatches]
        self.arrivals = [row for site in sites.values() for row in site.plan.arrivals]
        self.transfers = [
            row for row in self.dispatches if row.destination in sites and row.destination != row.site
        ]
        """The dispatches from one own site to another."""
        self.purchases = [row for row in self.arrivals if row.origin not in sites]
        """The arrivals from suppliers."""

    def arrival_hour(self, row: Dispatch) -> float:
        """When a dispatch to another site arrives there."""
        lane = self.enterprise.lanes[row.site, row.destination, row.material]
        return self.enterprise.arrival_hour(lane, row.interval)

    def still_in_transit(self, row: Dispatch) -> bool:
        """Whether a dispatch is still on its way when the campaigns end."""
        return later(self.arrival_hour(row), self.enterprise.end(self.last))

    def second(self, moment: datetime | None) -> int | None:
        """The moment in whole seconds from the start, so that times can be matched exactly."""
        return None if moment is None else whole_seconds(self.enterprise.hour(moment))


def whole_seconds(hour: float) -> int:
    """The hour as the nearest second."""
    return round(3600 * hour)
