"""Which of a summary's figures are money, and which are shares. Not promised."""

from cascade_planning.reporting.figures import MONEY, SHARES, SIMULATED

__all__ = ["MONEY", "SHARES", "SIMULATED"]
