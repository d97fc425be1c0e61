"""The enterprise search's tuning constants. Amounts of work are about seconds of one core."""

from typing import NamedTuple

from cascade_planning.search.options import StoppingRule
from cascade_planning.search.relax_and_fix import Window


class Params(NamedTuple):
    """None of them changes what a plan must satisfy."""

    alone: StoppingRule = StoppingRule(budget=600.0, patience=15.0, real_gain=1e-4)
    brief: StoppingRule = StoppingRule(budget=90.0, patience=3.0, real_gain=3e-4)
    """For a search that is one step of planning all the levels, or of a replan."""
    refit: StoppingRule = StoppingRule(budget=60.0, patience=1.5, real_gain=3e-4)
    linearise_from: int = 50_000
    """From this many nonzeros the tax rows are priced, not enforced, while flows are chosen."""
    provable: int = 1_000
    """Past this many integers, branch and bound on the whole model no longer moves its bound in minutes."""
    first_proof_work: float = 0.5
    worth_rolling: float = 0.02
    """Relax and fix comes before the neighbourhood search if the first plan is this far from the bound."""
    window: Window = Window(margin=0.2, ahead=2)
    other_windows: tuple[Window, ...] = (
        Window(margin=0.2, ahead=6),
        Window(margin=0.05, ahead=3),
        Window(margin=0.1, ahead=4, behind=2),
    )
    rolling_work: float = 15.0
    """For each block. Once it is spent, a dive tries only the nearer way."""
    block_tasks: range = range(8, 50)
    """The line tasks that are rounded together."""
    neighbourhood_work: float = 0.3
    most_neighbourhood_work: float = 2.0
    stall_work: float = 2.0
    """The neighbourhood search hands over to another method after this much without a real gain."""
    repair_work: float = 0.8


PARAMS = Params()
