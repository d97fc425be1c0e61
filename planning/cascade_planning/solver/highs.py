"""The one place that calls HiGHS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np

from cascade_planning.solver.matrix import Matrix, Vector

PROOF_GAP = 1e-7
SLOW_TO_START = (
    *("mip_heuristic_run_feasibility_jump", "mip_heuristic_run_root_reduced_cost", "mip_heuristic_run_rins"),
    *("mip_detect_symmetry", "mip_allow_restart"),
)
ITERATIONS_EACH, POCK_CHAMBOLLE_ONLY = 1_000, 4
Status = highspy.HighsModelStatus


@dataclass(frozen=True)
class Answer:
    x: Vector | None = None
    value: float = -np.inf
    bound: float = np.inf
    finished: bool = False
    """Solved to the gap asked for, or proven infeasible."""
    duals: Vector | None = None
    """The gain from raising each row's limit by one."""

    @property
    def infeasible(self) -> bool:
        return self.finished and self.x is None


class Lp:
    """The relaxation of a matrix. It keeps its basis, so a solve after a change of bounds is quick."""

    def __init__(self, matrix: Matrix) -> None:
        self._highs = _loaded(matrix.relaxed())

    def limit(self, column: int, low: float, high: float) -> None:
        self._highs.changeColBounds(column, low, high)

    def solve(self, seconds: float, interior: bool = False) -> Answer:
        highs = self._highs
        # An LP's time limit counts the solver object's whole life.
        _set(highs, time_limit=highs.getRunTime() + max(seconds, 0.01))
        _set(highs, solver="ipm" if interior else "simplex")
        highs.run()
        status = highs.getModelStatus()
        if status != Status.kOptimal:
            return Answer(finished=status == Status.kInfeasible)
        solution, value = highs.getSolution(), highs.getObjectiveValue()
        return Answer(np.array(solution.col_value), value, value, True, np.array(solution.row_dual))


class Rows:
    """Rows of the form `values @ x[columns] <= limit`, written straight into arrays."""

    def __init__(self) -> None:
        self.starts = [0]
        self.columns: list[int] = []
        self.values: list[float] = []
        self.limits: list[float] = []

    def add(self, columns: Sequence[int], values: Sequence[float], limit: float) -> int:
        self.columns += columns
        self.values += values
        self.starts.append(len(self.columns))
        self.limits.append(limit)
        return len(self.limits) - 1


class TinyLp:
    """For LPs that are solved by the thousand, and for which any setting up would cost more than solving."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        _set(self._highs, output_flag=False, threads=1, presolve="off", simplex_scale_strategy=0)
        _set(self._highs, simplex_dual_edge_weight_strategy=0)

    def cheapest(
        self, costs: list[float], low: list[float], high: list[float], rows: Rows, at_most: float
    ) -> tuple[list[float], list[float]] | None:
        """Values and duals. None if there are none, or as soon as the cost is known to pass `at_most`."""
        highs, count = self._highs, len(rows.limits)
        shape = len(costs), count, len(rows.columns), int(highspy.MatrixFormat.kRowwise)
        highs.passModel(
            *(*shape, int(highspy.ObjSense.kMinimize), 0.0, costs, low, high),
            *(np.full(count, -np.inf), rows.limits, rows.starts, rows.columns, rows.values),
            np.zeros(len(costs), dtype=np.int32),
        )
        _set(highs, objective_bound=at_most)
        highs.run()
        if highs.getModelStatus() != Status.kOptimal:
            return None
        solution = highs.getSolution()
        return solution.col_value, solution.row_dual


def solve_lp(matrix: Matrix, seconds: float) -> Answer:
    """Interior point is ten times faster than simplex on a big enterprise, but now and then fails."""
    big = len(matrix.row_low) > 5_000
    lp = Lp(matrix)
    answer = lp.solve(seconds, interior=big)
    return lp.solve(seconds) if big and not answer.finished else answer


def estimate_lp(matrix: Matrix, seconds: float, rounds: int) -> Answer:
    """Values and duals that are only near the optimum, in time that grows with the size and no faster.

    A first-order method converges several times sooner when every column is about one, so each round
    measures the columns in what the last found. The rounds' answers wander, and are averaged.
    """
    x, duals = _first_order(matrix, seconds / (1 + rounds), {})
    found = []
    for _ in range(rounds if x is not None else 0):
        assert x is not None
        usual = [np.median([*x[kind & (x > 1e-3)], 1.0]) for kind in (matrix.integer, ~matrix.integer)]
        scaled, per_row = matrix.scaled(units := np.maximum(x, np.where(matrix.integer, *usual)))
        x, duals = _first_order(scaled, seconds / (1 + rounds), {"pdlp_scaling_mode": POCK_CHAMBOLLE_ONLY})
        if x is None:
            break
        found.append((x * units, duals * per_row))
        x, duals = (np.mean(each, axis=0) for each in zip(*found, strict=True))
    return Answer() if x is None else Answer(x, matrix.value(x), duals=duals)


def _first_order(matrix: Matrix, seconds: float, options: dict[str, int]) -> tuple[Vector | None, Vector]:
    highs = _loaded(matrix.relaxed())
    # An unfinished solution does not survive postsolve.
    _set(highs, solver="hipdlp", presolve="off", time_limit=max(seconds, 0.01), **options)
    _set(highs, pdlp_iteration_limit=ITERATIONS_EACH)
    highs.run()
    solution = highs.getSolution()
    return np.array(solution.col_value) if solution.value_valid else None, np.array(solution.row_dual)


def solve_mip(
    matrix: Matrix,
    seconds: float,
    start: Vector | None = None,
    gap: float = PROOF_GAP,
    found: Callable[[Vector], None] | None = None,
    bounded: Callable[[float], None] | None = None,
    stopped: Callable[[], bool] | None = None,
    seed: int = 0,
    small: bool = False,
) -> Answer:
    """HiGHS can overrun `seconds`, so `found` and `bounded` hear of progress as it happens.

    A `small` model is one of many, for which setting up costs more than the search.
    """
    if not matrix.integer.any():
        answer = solve_lp(matrix, seconds)
    else:
        highs = _loaded(matrix)
        _set(highs, time_limit=max(seconds, 0.01), mip_rel_gap=gap, mip_abs_gap=1e-7, random_seed=seed)
        if small:
            _set(highs, **dict.fromkeys(SLOW_TO_START, False))
        if start is not None:
            solution = highspy.HighsSolution()
            solution.col_value = start
            highs.setSolution(solution)
        failures = _listen(highs, found and (lambda x: found(_exact(matrix, x))), bounded, stopped)
        highs.run()
        if failures:
            raise failures[0]
        answer = _mip_answer(highs)
        if answer.x is not None:
            x = _exact(matrix, answer.x)
            answer = replace(answer, x=x, value=matrix.value(x))
    if found and answer.x is not None:
        found(answer.x)
    if bounded and np.isfinite(answer.bound):
        bounded(answer.bound)
    return answer


def polished(matrix: Matrix, x: Vector, seconds: float) -> Vector | None:
    """The best continuous values for the rounded integers. None if there are none, or time runs out."""
    whole = np.where(matrix.integer, x.round(), x)
    answer = solve_lp(matrix.pinned(matrix.integer, whole), seconds)
    return None if answer.x is None else np.where(matrix.integer, whole, answer.x)


def irreducible_rows(matrix: Matrix, seconds: float) -> list[int]:
    """Rows of an infeasible relaxation that cannot hold together. The default strategy finds none."""
    highs = _loaded(matrix.relaxed())
    _set(highs, iis_strategy=6, iis_time_limit=max(seconds, 0.01), time_limit=max(seconds, 0.01))
    _, iis = highs.getIis()
    return list(iis.row_index_) if iis.valid_ else []


def _exact(matrix: Matrix, x: Vector) -> Vector:
    """HiGHS calls 0.999999 whole, and a millionth of a large batch is more than the audit allows."""
    whole = np.where(matrix.integer, x.round(), x)
    better = polished(matrix, x, 30) if np.abs(whole - x).max() > 1e-10 else None
    return whole if better is None else better


def _listen(highs: Any, found: Any, bounded: Any, stopped: Any) -> list[Exception]:
    """HiGHS swallows what a callback raises, so it is collected in the list returned."""
    failures: list[Exception] = []

    def improved(event: Any) -> None:
        try:
            found(np.array(event.data_out.mip_solution))
        except Exception as error:
            failures.append(error)

    def poll(event: Any) -> None:
        if bounded and np.isfinite(event.data_out.mip_dual_bound):
            bounded(event.data_out.mip_dual_bound)
        if failures or (stopped and stopped()):
            event.interrupt()

    if found:
        highs.cbMipImprovingSolution.subscribe(improved)
    if bounded or stopped:
        highs.cbMipInterrupt.subscribe(poll)
    return failures


def _mip_answer(highs: Any) -> Answer:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == Status.kInfeasible:
        return Answer(finished=True)
    bound = info.mip_dual_bound if status in (Status.kOptimal, Status.kTimeLimit) else np.inf
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(bound=bound)
    x = np.array(highs.getSolution().col_value)
    return Answer(x, info.objective_function_value, bound, status == Status.kOptimal)


def _loaded(matrix: Matrix) -> Any:
    highs = highspy.Highs()
    _set(highs, output_flag=False, threads=1)
    rows = matrix.rows
    status = highs.passModel(
        *rows.shape[::-1],
        rows.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMaximize),
        matrix.offset,
        matrix.gain,
        matrix.low,
        matrix.high,
        matrix.row_low,
        matrix.row_high,
        rows.indptr.astype(np.int32),
        rows.indices.astype(np.int32),
        rows.data,
        matrix.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise OverflowError("the case's numbers multiply to more than the solver can hold; use larger units")
    return highs


def _set(highs: Any, **options: object) -> None:
    for name, value in options.items():
        # A bad option is an error code, not an exception.
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name}={value!r}")
