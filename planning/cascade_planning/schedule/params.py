"""The tuning constants of the scheduling level. Amounts of work are about seconds of one core."""

from dataclasses import dataclass, field

from cascade_planning.search.options import StoppingRule


@dataclass(frozen=True)
class Params:
    """None of these changes what a valid schedule is."""

    # Stopping, and the portfolio.
    budget: float = 120.0
    patience_per_operation: float = 6.0
    """The bound is seldom tight, so most searches end by patience. In a rich plant, gains come far apart."""
    most_patience: float = 60.0
    stopping_for_campaigns: StoppingRule = field(default=StoppingRule(patience=1.5, real_gain=3e-3))
    most_workers: int = 8
    most_workers_for_campaigns: int = 2
    """These searches are over before more processes would have started."""

    # The models.
    shortfall_weight: float = 1_000.0
    most_exported_slots: int = 100

    # Work for one MIP.
    bound_work: float = 2.0
    tidy_work: float = 0.5
    step_work: float = 1.5
    """For one slot count or one neighbourhood."""
    long_step_work: float = 7.5
    """For one slot count, in every second worker that searches slots."""
    whole_model_work: float = 30.0
    """For one slot count, under a method that only solves whole models."""
    least_step_share: float = 0.2
    """An effort below 1 shortens these steps, down to this share."""
    counted_under_way: float = 0.4
    """The share of a slot model's work that is counted while HiGHS is still solving it."""
    work_per_presolve: float = 3e-3
    work_per_presolved_entry: float = 3e-7

    # Large neighbourhood search.
    first_window: float = 3.0
    """Slots in a neighbourhood, until it has adapted."""
    first_unit_count: float = 2.0
    longest_tail: int = 4
    """The most slots that are opened up when a schedule is extended."""
    stale_steps: int = 25
    """Steps with no gain before a perturbation."""
    stale_steps_beside_annealing: int = 5
    """Annealing polishes a layout sooner than neighbourhoods do, so these serve to find new ones."""
    warm_start_share: float = 0.6
    """The other steps start cold, and so can move to another schedule of the same score."""
    turn_work: float = 5.0
    """For one turn, where a worker both searches slots and anneals."""

    # Simulated annealing. Temperatures and losses are shares of one batch's part of the score.
    temperatures: tuple[float, float] = (0.07, 0.45)
    """Each run starts in this range."""
    temperatures_for_fixed_sizes: tuple[float, float] = (0.5, 1.5)
    """With no sizes to absorb a change, each one costs a whole batch's time."""
    cooling: float = 0.1
    """A run's last temperature, as a share of its first."""
    moves_per_batch: int = 50
    longest_run_work: float = 40.0
    """A run that would take more cools faster. It is multiplied by the effort."""
    second_chance: float = 0.3
    """A move that loses less than this is given a second LP, which often wins it back."""
    hopeless: float = 2.0
    """A run that stays so far behind the best is given up."""
    start_counts: tuple[int, ...] = (2, 8, 30)
    """A run begins from the best of so many. The best of many is nearly always the same one."""
    most_dispatched: int = 2_000
    """Batches in a first schedule."""
    longest_chain: int = 6
    """Batches that one move adds along a recipe."""

    # The work of annealing, fitted to processor time.
    work_per_lp: float = 1.3e-4
    work_per_lp_entry: float = 2e-6
    work_per_lp_entry_and_batch: float = 7e-9
    """The simplex method takes more iterations on a longer schedule, and each costs more."""
    work_per_move: float = 8e-5
    work_per_dispatched_batch: float = 2e-5
    work_per_dispatched_batch_and_task: float = 5e-7
    work_per_written_batch: float = 3e-5

    def stopping(self, operations: int) -> StoppingRule:
        """The rule for a site scheduled alone, whose units run so many tasks in all."""
        return StoppingRule(self.budget, min(self.most_patience, self.patience_per_operation * operations))

    def mip_limit(self, work: float, effort: float = 1.0) -> float:
        """The limit that stops a MIP once it has done about this much work."""
        return work * self.counted_under_way * min(1.0, max(self.least_step_share, effort))


PARAMS = Params()
