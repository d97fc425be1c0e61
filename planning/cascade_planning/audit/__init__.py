"""Replays of each level's plan against the case, in plain Python that shares no code with the models."""

from cascade_planning.audit.campaigns import audit_campaigns
from cascade_planning.audit.enterprise import audit_enterprise
from cascade_planning.audit.network import audit_network
from cascade_planning.audit.schedule import audit_schedule
from cascade_planning.audit.targets import audit_targets

__all__ = ["audit_campaigns", "audit_enterprise", "audit_network", "audit_schedule", "audit_targets"]
