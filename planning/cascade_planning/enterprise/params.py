"""The enterprise search's tuning constants. Amounts of work are about seconds of one core."""

from typing import NamedTuple

from cascade_planning.search.options import StoppingRule
from cascade_planning.search.relax_and_fix import Window


class Params(NamedTuple):
    """None of them changes what a plan must satisfy."""

    alone: StoppingRule = StoppingRule(budget=600.0, patience=15.0, real_gain=1e-4)
    dated: StoppingRule = StoppingRule(budget=600.0, patience=15.0, real_gain=5e-3)
    """A format 2 solution is only a guide, and putting it on the clock moves its value by about as much."""
    brief: StoppingRule = StoppingRule(budget=25.0, patience=1.5, real_gain=1e-3)
    """For a search that is one step of planning all the levels, or of a replan."""
    refit: StoppingRule = StoppingRule(budget=10.0, patience=1.0, real_gain=1e-3)
    linearise_from: int = 50_000
    """From this many nonzeros the tax rows are priced, not enforced, while flows are chosen."""
    exact_relaxation_below: int = 500_000
    """From this many nonzeros they are priced in the relaxation too."""
    estimate_from: int = 1_500_000
    """From this many nonzeros, a relaxation that does not suit the simplex method is only estimated."""
    provable: int = 1_000
    """Past this many integers, branch and bound on the whole model no longer moves its bound in minutes."""
    proven_at_once: int = 120
    first_proof_work: float = 1.0
    proof_growth: float = 10.0
    most_distortion: float = 2e-3
    """The share by which priced tax may overstate a plan before the tax rows are enforced again."""
    good_enough: float = 0.002
    """The gap under which the first plan goes straight to the neighbourhood search."""
    worth_rolling: float = 0.01
    """The gap over which relax and fix is tried even where another method should do better."""
    sparse_support: float = 0.2
    """The share of batch counts in use in the relaxation under which a MIP over them alone is tried."""
    disagreement: float = 0.1
    """The share of batches that the relaxation must put on other lines for relax and fix to come first."""
    windows: tuple[Window, ...] = (Window(margin=0.2, ahead=2), Window(margin=0.4, ahead=2))
    rolling_work: float = 15.0
    """For each block. Once it is spent, a dive tries only the nearer way."""
    block_tasks: range = range(8, 50)
    """The line tasks that are rounded together."""
    neighbourhood_work: float = 0.3
    most_neighbourhood_work: float = 2.0
    stall_work: float = 2.0
    """The neighbourhood search hands over to another method after this much without a real gain."""
    repair_work: float = 0.8
    dive_work: float = 6.0
    """A dive in a patch that needs more is given up, and all that it has done is lost."""
    settling: StoppingRule = StoppingRule(budget=8.0, patience=3.0, real_gain=2e-5)
    """For the wider search round a change, which follows its repair."""


PARAMS = Params()
