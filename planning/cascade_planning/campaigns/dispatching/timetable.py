"""What the dispatcher makes of an agenda."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from cascade_planning.campaigns.data.line import Step
from cascade_planning.campaigns.data.seconds import snapped
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.data.supplies import Supply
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

    def receipts(self) -> Iterator[Supply]:
        """The site's supplies, and what its contractors bring."""
        site = self.site
        yield from site.supplies
        for material, bucket, quantity in self.purchases:
            hour = site.purchase_hour(material, bucket)
            yield Supply(hour, material, quantity, hour, hour + site.life(material))

    def batches(self) -> Iterator[tuple[Step, float]]:
        """Every batch, with its start."""
        for state in self.lines:
            for stretch in state.stretches:
                for number in range(stretch.batches):
                    yield stretch.step, stretch.start + number * stretch.step.cycle

    def inflows(self) -> defaultdict[str, list[tuple[float, float]]]:
        """By material, the hours and signed quantities of what is released, and of what batches take."""
        flows: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        for supply in self.receipts():
            flows[supply.material].append((supply.released, supply.quantity))
        for step, start in self.batches():
            for material, quantity in step.inputs.items():
                flows[material].append((start, -quantity))
            for material, quantity in step.outputs.items():
                released = start + step.processing + 24 * self.site.materials[material].qc_days
                flows[material].append((snapped(released), quantity))
        return flows
