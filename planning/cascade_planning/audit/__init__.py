"""Replays of each level's plan against the case, in plain Python that shares no code with the models."""

from cascade_planning.audit.enterprise import audit_enterprise

__all__ = ["audit_enterprise"]
