"""Replays of each level's plan against the case, in plain Python that shares no code with the models."""

from cascade_planning.audit.campaigns.rules import audit_campaigns
from cascade_planning.audit.enterprise.rules import audit_enterprise
from cascade_planning.audit.network.rules import audit_network
from cascade_planning.audit.network.targets import audit_targets
from cascade_planning.audit.schedule.rules import audit_schedule

__all__ = ["audit_campaigns", "audit_enterprise", "audit_network", "audit_schedule", "audit_targets"]
