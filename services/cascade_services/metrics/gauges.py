"""Gauges that are worked out when they are scraped."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from prometheus_client.core import GaugeMetricFamily, Metric

from cascade_services.metrics.counts import MOST_SITES


def gauge(name: str, about: str, values: float | Mapping[Any, float], *labels: str) -> Metric:
    """One value, or one for each tuple of label values, of which only so many are kept."""
    family = GaugeMetricFamily(f"cascade_{name}", about, labels=labels)
    rows = values.items() if isinstance(values, Mapping) else [((), values)]
    for key, value in islice(rows, MOST_SITES * 10 ** max(0, len(labels) - 1)):
        family.add_metric(key, value)
    return family
