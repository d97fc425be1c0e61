"""A search's options, progress and solver processes. Not promised."""

from cascade_planning.search import workers
from cascade_planning.search.options import SearchOptions
from cascade_planning.solving.outcome import Listener, Outcome, Progress

__all__ = ["Listener", "Outcome", "Progress", "SearchOptions", "workers"]
