"""The weights and terms that go with a site's targets."""

from collections import defaultdict
from datetime import date
from typing import Any

from cascade_planning.domain.lookup import Lookup, valid_on
from cascade_planning.domain.time_grid import TimeGrid
from cascade_schemas.case import Case
from cascade_schemas.rows import Lane, Price


class Weights(Lookup):
    """What lateness costs a site. A site earns nothing from its targets, so these must outweigh its costs."""

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.calendar = TimeGrid(case.settings)
        self._lanes = {lane.identity(): lane for lane in case.lanes}
        price = {row.material: row.price for row in case.materials}
        for row in case.prices:
            if self.sites[row.destination].kind != "waste":
                day = max(row.valid_from or date.min, self.calendar.first_day(1))
                price[row.material] = max(price[row.material], self._highest(row, day))
        penalty = dict.fromkeys(price, 0.0)
        for order in case.demand:
            penalty[order.material] = max(penalty[order.material], order.penalty)
        self.worth = {material: price[material] + penalty[material] or 1.0 for material in price}
        self.changeover: defaultdict[tuple[str, str, str], float] = defaultdict(float)
        for change in case.changeovers:
            key = change.site, change.equipment, change.to_task
            self.changeover[key] = max(self.changeover[key], change.cost)

    def terms(self, site: str, destination: str, material: str) -> dict[str, Any]:
        """The columns of an outbound commitment that follow from where it goes."""
        key, receiver = (site, destination, material), self.sites[destination]
        lane = self._lanes.get(key) or Lane(origin=site, destination=site, material=material)
        lost = self.case.settings.unmet_demand == "lose"
        return {
            "late_penalty": 0 if receiver.kind == "waste" else self.worth[material],
            "may_be_late": not lost or (destination != site and receiver.own),
            "lead_days": lane.lead_days,
            "min_life_days": lane.min_life_days,
            "lane_capacity": lane.capacity,
        }

    def _highest(self, row: Price, day: date) -> float:
        """Under format 2 a currency may have no rate on the day, and then the row weighs nothing."""
        if row.currency not in ("", self.case.settings.currency):
            rates = (fx for fx in self.case.fx_rates if fx.currency == row.currency)
            if valid_on(rates, day) is None:
                return 0.0
        return self.band(row, day)[1]
