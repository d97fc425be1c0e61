"""The network audit of the plans in force."""

from collections.abc import Mapping
from typing import Any

from cascade_planning.api.internal.coordination import audit_network, executed
from cascade_schemas.events import CampaignsPlanned, EnterprisePlanned


def network_of(plan: EnterprisePlanned, sites: Mapping[str, CampaignsPlanned]) -> dict[str, Any]:
    """Fields of the manifest. Sites plan on promised arrivals, so they are first run on the real ones."""
    frozen = tuple(row for event in sites.values() for row in event.case.frozen_campaigns)
    case = plan.case.model_copy(update={"frozen_campaigns": frozen})
    targets = {site: event.targets for site, event in sites.items()}
    real = executed(case, targets, {site: event.plan for site, event in sites.items()})
    report = audit_network(case, plan.plan, targets, real)
    breaches = [str(breach) for breach in report.breaches[:20]]
    for site, event in sites.items():
        if set(real[site].shortfalls) - set(event.plan.shortfalls):
            breaches.append(f"{site} will be further behind than its campaigns say, as goods reach it late")
    return {"network": report.figures, "network_breaches": tuple(breaches)}
