"""Solve several subproblems at once, with a result that does not depend on which ends first.

HiGHS lets go of the interpreter while it solves, so threads share one model and still use several cores.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from cascade_planning.milp.work import Meter, Tally

Result = TypeVar("Result")
MOST_THREADS = 8


class Pending(Generic[Result]):
    """A job that has been started."""

    def __init__(
        self, job: Callable[[Meter], Result], tally: Tally, executor: ThreadPoolExecutor | None
    ) -> None:
        self.tally = tally
        self.result: Callable[[], Result] = (
            executor.submit(job, tally).result if executor else lambda: job(tally)
        )
        """Wait for it. Call this once."""


class Threads:
    """With one worker, a job runs when its result is asked for."""

    def __init__(self, meter: Meter, workers: int) -> None:
        self.count = min(workers, MOST_THREADS)
        self._meter = meter
        self._executor = ThreadPoolExecutor(self.count) if self.count > 1 else None

    def __enter__(self) -> "Threads":
        return self

    def __exit__(self, *_: object) -> None:
        if self._executor:
            self._executor.shutdown(cancel_futures=True)

    def start(self, job: Callable[[Meter], Result]) -> Pending[Result]:
        """The caller counts the job's work, from its tally, once it has the result."""
        return Pending(job, Tally(self._meter.stopped), self._executor)

    def run(self, jobs: Sequence[Callable[[Meter], Result]]) -> list[Result]:
        """The results in order. The work counted is that of the busiest thread."""
        started = [self.start(job) for job in jobs]
        results = [pending.result() for pending in started]
        works = [pending.tally.work for pending in started]
        self._meter.spend(max([*works, sum(works) / self.count]))
        return results

    def beside(self, job: Callable[[Meter], Result], meanwhile: Callable[[], object]) -> Result:
        """The result of a job that runs while this thread does something else."""
        began, pending = self._meter.work, self.start(job)
        meanwhile()
        result = pending.result()
        overlap = self._meter.work - began if self._executor else 0.0
        self._meter.spend(max(0.0, pending.tally.work - overlap))
        return result
