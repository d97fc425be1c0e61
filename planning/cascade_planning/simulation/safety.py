"""The buffers that a case does not state: safety stock where goods go to customers, and safety lead time."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import NormalDist

from cascade_planning.domain.demand import demand_lines
from cascade_planning.domain.lookup import Lookup
from cascade_planning.domain.time_grid import TimeGrid
from cascade_planning.enterprise.data.keys import Place
from cascade_planning.simulation.sourcing import Sourcing
from cascade_schemas.case import Case
from cascade_schemas.rows import Lane
from cascade_schemas.settings import Settings
from cascade_schemas.simulation import SizedStock

YEAR_HOURS = 8760


def sized_stocks(case: Case, sourcing: Sourcing, every: float) -> Iterator[SizedStock]:
    """z * sigma over the lead time and the review period, and cover for a supply that waits for a replan."""
    settings, lookup = case.settings, Lookup(case)
    if not settings.service_target:
        return
    z = max(0.0, NormalDist().inv_cdf(settings.service_target))
    is_unsure = (
        settings.yield_loss or settings.batch_failures or settings.breakdowns or settings.late_purchases
    )
    delay = every + settings.breakdown_hours / 24 * bool(settings.breakdowns)
    for place, (mean, squares) in _daily_demand(case, sourcing).items():
        store = lookup.storage(*place)
        exposed = max(0.0, sourcing.lead_hours(place) / 24 + every - settings.notice_days)
        stock = z * settings.forecast_error * math.sqrt(squares * exposed) + (
            mean * delay if is_unsure else 0.0
        )
        if stock and not (store.safety_stock or store.safety_days or store.on_demand):
            most = math.inf if store.capacity is None else store.capacity / 2
            yield SizedStock(site=place[0], material=place[1], safety_stock=float(f"{min(stock, most):.3g}"))


def purchase_margin(settings: Settings) -> float:
    """The case's own, or the days by which no more purchases are late than the service target allows."""
    odds = settings.late_purchases / (1 - settings.service_target) if settings.service_target else 0.0
    return settings.purchase_margin_days or round(settings.late_days * math.log(max(1.0, odds)), 1)


def with_buffers(case: Case, sized: Sequence[SizedStock]) -> Case:
    """The safety stocks have no penalty unless the case gives one, and so are held whenever demand allows."""
    settings = case.settings.model_copy(update={"purchase_margin_days": purchase_margin(case.settings)})
    lookup, rows = Lookup(case), {row.identity(): row for row in case.storage}
    for each in sized:
        place = each.site, each.material
        rows[place] = lookup.storage(*place).model_copy(update={"safety_stock": each.safety_stock})
    return case.model_copy(update={"storage": tuple(rows.values()), "settings": settings})


def _daily_demand(case: Case, sourcing: Sourcing) -> dict[Place, tuple[float, float]]:
    """By the place that ships it, over the first year: its mean, and the sum of its forecasts' squares."""
    grid, own = TimeGrid(case.settings), set(case.own_sites())
    lines = [line for line in demand_lines(case) if line.due <= grid.now + YEAR_HOURS]
    days = max(1.0, max((line.due - grid.now for line in lines), default=0.0) / 24)
    found: defaultdict[Place, tuple[float, float]] = defaultdict(lambda: (0.0, 0.0))
    for line in lines:
        lanes = {
            each.origin: share for each, share in sourcing.quotas[line[:2]].items() if isinstance(each, Lane)
        }
        for site, share in ({line.site: 1.0} if line.site in own else lanes).items():
            (mean, squares), part = found[site, line.material], share * line.quantity
            found[site, line.material] = mean + part / days, squares + (0.0 if line.order else part**2 / days)
    return {place: each for place, each in found.items() if place[0] in own}
