"""What the dispatcher makes of an agenda."""

from collections import defaultdict
from dataclasses import dataclass

from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, Purchase
from cascade_planning.campaigns.dispatching.ledger import Ledger
from cascade_planning.campaigns.dispatching.line_state import LineState


@dataclass
class Timetable:
    """An agenda with a start for every batch, and what came of them."""

    site: Site
    agenda: Agenda
    ledger: Ledger
    lines: list[LineState]
    stop_starts: tuple[float, ...]
    """Of each of the site's movable stops."""
    purchases: list[Purchase]
    """The agenda's, cut to the contractors' limits."""
    lost_hours: defaultdict[tuple[str, int, str, str], float]
    """By line, interval, cause and item."""
    work: float = 0.0
    """What it took to compute."""
