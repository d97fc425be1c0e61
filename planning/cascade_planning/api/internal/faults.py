"""Faults in the input. Not promised."""

from cascade_planning.domain.faults import Fault, InputError, suggestion

__all__ = ["Fault", "InputError", "suggestion"]
