"""What each `campaign_objective` counts. The model and the dispatcher weigh the same totals."""

from typing import NamedTuple

DEMAND_FIRST = 1e6
"""The weight of a unit of unmet demand, where making nothing would otherwise be best."""


class Weights(NamedTuple):
    """The weight of each of a plan's totals in a score that is maximised. Costs include penalties."""

    sales: float = 0.0
    costs: float = 0.0
    unmet: float = 0.0
    waste: float = 0.0
    busy: float = 0.0
    finish: float = 0.0


WEIGHTS = {
    "profit": Weights(sales=1, costs=-1),
    "revenue": Weights(sales=1),
    "cost": Weights(costs=-1, unmet=-DEMAND_FIRST),
    "fulfilment": Weights(unmet=-1),
    "waste": Weights(waste=-1, unmet=-DEMAND_FIRST),
    "utilisation": Weights(busy=1, unmet=-DEMAND_FIRST),
    "earliest_finish": Weights(finish=-1, unmet=-DEMAND_FIRST),
}
MINIMISED = ("cost", "fulfilment", "waste", "earliest_finish")
"""The objectives that are reported as the negative of the score."""
