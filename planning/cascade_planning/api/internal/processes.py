"""The solver processes, which a command can start while it imports the rest. Not promised."""

from cascade_planning.search.options import machine_cores
from cascade_planning.search.workers import warm

__all__ = ["machine_cores", "warm"]
