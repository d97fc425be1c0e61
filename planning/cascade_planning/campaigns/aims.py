"""What each `campaign_objective` counts. The model and the ledger both keep these totals."""

DEMAND_FIRST = 1e6
"""The weight of a unit of unmet demand, where making nothing would otherwise be best."""
WEIGHTS: dict[str, dict[str, float]] = {
    "profit": {"sales": 1, "costs": -1},
    "revenue": {"sales": 1},
    "cost": {"costs": -1, "unmet": -DEMAND_FIRST},
    "fulfilment": {"unmet": -1},
    "waste": {"waste": -1, "unmet": -DEMAND_FIRST},
    "utilisation": {"busy": 1, "unmet": -DEMAND_FIRST},
    "earliest_finish": {"finish": -1, "unmet": -DEMAND_FIRST},
}
MINIMISED = ("cost", "fulfilment", "waste", "earliest_finish")
