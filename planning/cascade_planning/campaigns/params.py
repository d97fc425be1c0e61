"""The tuning constants of the campaign level. Amounts of work are in units of about a core-second."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WorkRates:
    """The work of each thing that the heuristics count, fitted to processor time."""

    dispatch: float = 4e-5
    decision: float = 1e-5
    receipt: float = 3.5e-6
    ledger_entry: float = 1.3e-6
    resource_check: float = 1.7e-5
    move: float = 2e-5
    move_per_run: float = 1.5e-7
    plan_row: float = 2e-5
    dated_factor: float = 1.6
    """A dispatch by the clock takes this much longer, besides its commitments."""
    commitment: float = 1e-5
    retimed_batch: float = 4e-5
    beam_step: float = 1e-4
    beam_node: float = 4e-7
    beam_cell: float = 2.3e-8


@dataclass(frozen=True)
class MoveOdds:
    """How often the local search draws each move. The shares come first, and the weights divide the rest."""

    netting_share: float = 0.3
    """For a site alone. Under targets a batch that is put off is late."""
    retiming_share: float = 0.3
    """Under format 2, where the hour at which a batch starts matters."""
    stop_share: float = 0.1
    purchase_share: float = 0.15
    insert_share: float = 0.08
    trouble_share: float = 0.85
    """Of the moves of a run, those aimed at an interval in which a line falls behind its targets."""
    resize: int = 3
    shift: int = 4
    shift_chain: int = 2
    reorder: int = 3
    rotate: int = 2
    change_line: int = 1
    toggle_eager: int = 2
    change_mode: int = 2


@dataclass(frozen=True)
class Params:
    """The effort multiplies budgets and patience. Below 1 it shortens every phase of the search too."""

    work: WorkRates = WorkRates()
    moves: MoveOdds = MoveOdds()

    budget: float = 180.0
    least_patience: float = 3.0
    patience_per_lot: float = 0.07
    most_patience: float = 20.0
    brief_budget: float = 25.0
    brief_patience: float = 1.5
    brief_real_gain: float = 3e-3
    thesis_patience: float = 60.0
    """Branch and bound may go long between two plans."""
    most_workers: int = 8

    violation_weight: float = 1e12
    """Of one unit by which a hard limit is missed."""
    heat: float = 0.3
    """The first temperature, as a share of a typical small loss."""
    sweeps_for_full_heat: float = 100.0
    """With fewer tries at each run there is no time to cool, so the temperature is lower in proportion."""
    target_rounds: int = 16
    """Rounds of annealing from the targets before the model is tried."""
    target_round_work: float = 1.0
    tries_for_targets: int = 1_000
    first_annealing_sweeps: float = 2.0
    first_annealing_work: float = 20.0
    fair_trial_work: float = 0.2
    """What annealing gets before a site alone can be said to have stalled."""

    foreseen_intervals: int = 26
    """Format 2: a short horizon is planned on for at most this many more intervals."""
    due_time_buckets: int = 36
    """Format 2: the due times that end a bucket, over the horizon. Each interval may have one more."""
    tie_share: float = 1e-8
    """Format 2: the weight of a tie, as a share of the money that one batch can involve."""
    safety_over_money: float = 10.0
    """The weight of a batch and day below a safety stock with no penalty, as a multiple of that money."""
    demand_over_safety: float = 10.0
    least_days: float = 30.0
    """Demand that comes first outweighs the safety stock of the whole horizon, or of this many days."""
    tier_ratio: float = 1e3
    tier_range: float = 1e6
    """Each tier of demand outweighs the next by the ratio, as far as all fit into the range."""
    least_wait: float = 0.1
    """The model charges a backlog at least this share of its weight in each bucket."""
    real_saving: float = 5e-3
    """The least that a change to the make orders must save, as a share of changeover and holding costs."""
    descent_patience: float = 0.3
    """The work after which a site stops trying changes that fail, if its orders are on time."""
    forward_share: float = 0.5
    """Of the time between two campaigns that change places, the share by which the later is made sooner."""

    buffers: tuple[float, ...] = (0.1, 0.3)
    """Shares of an interval's intermediates that a proposal has in stock as the interval opens."""
    cover_intervals: int = 10
    """The longest window of the inequalities that cover demand until a set-up."""
    few_lots: int = 48
    """A model of no more lots than this is tried before anything else."""
    glance_work: float = 0.2
    relax_and_fix_work: float = 20.0
    interior_root_rows: int = 20_000
    """From this many rows, branch and bound solves its root by the interior point method."""
    first_round_work: float = 2.0
    fruitless_factor: float = 4.0
    """How much longer annealing runs after a round in which the model gave nothing."""

    slope_loads: tuple[float, ...] = (0.93, 0.86, 1.0)
    slope_rounds: int = 4
    slope_work: float = 30.0
    slope_memory: float = 0.5
    """The weight of a lot's last size in its next."""
    least_lot: float = 0.5

    beam_widths: tuple[int, ...] = (50, 200, 800, 3_200, 12_800)
    beam_batches: int = 400
    """The most on one line."""
    beam_work: float = 30.0
    beam_tolerance: float = 0.02
    """The beam is widened while its plan is within this share of the best."""


PARAMS = Params()
