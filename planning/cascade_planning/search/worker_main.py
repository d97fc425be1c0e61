"""A solver process. It runs one strategy at a time, and exits as soon as its parent is gone."""

import contextlib
import gc
import math
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from functools import partial

from cascade_planning.milp.compiled import LARGEST
from cascade_planning.milp.model import Model
from cascade_planning.search.context import SearchContext
from cascade_planning.search.events import Event, Kind
from cascade_planning.search.options import Deadline, SearchOptions

Jobs = queue.SimpleQueue[Callable[[], None]]


def main() -> None:
    """Serve the parent at the other end of standard input and output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Building a model makes objects by the million, and collecting among them is time wasted.
    gc.set_threshold(1_000_000)
    # HiGHS's callbacks need the interpreter, and would wait 5 ms each behind a thread that runs Python.
    sys.setswitchinterval(2e-4)
    parent = _Parent()
    jobs: Jobs = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(jobs, parent), daemon=True).start()
    # Import Pyomo while waiting, so that a warm process answers at once.
    Model("empty").compile()
    while True:
        jobs.get()()
        if jobs.empty():
            gc.collect()


def _run(strategy: bytes, context: SearchContext, parent: "_Parent") -> None:
    parent.begin()
    try:
        pickle.loads(strategy)(context)
        if not context.stopped():
            context.flush()
    except OverflowError as error:
        parent.send(Event(context.work, Kind.REFUSED, payload=str(error)))
    except Exception:
        parent.send(Event(context.work, Kind.FAILED, payload=traceback.format_exc()))
    parent.report_usage()
    parent.send(Event(context.work, Kind.DONE))


def _prepare(job: bytes) -> None:
    # What goes wrong here goes wrong again in the strategy, which can report it.
    with contextlib.suppress(Exception):
        pickle.loads(job)()


class _Parent:
    def __init__(self) -> None:
        self._pipe, self._lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
        # HiGHS prints some warnings whatever its options, and they must not land among the events.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        self._cpu_before = 0.0

    def begin(self) -> None:
        self._cpu_before = time.process_time()
        LARGEST.update(dict.fromkeys(LARGEST, 0))

    def send(self, event: Event) -> None:
        try:
            with self._lock:
                pickle.dump(event, self._pipe)
                self._pipe.flush()
        except OSError:
            os._exit(0)

    def report_usage(self) -> None:
        used = {"cpu_seconds": round(time.process_time() - self._cpu_before, 3), "peak_bytes": _peak_bytes()}
        self.send(Event(0.0, Kind.USAGE, payload=used | LARGEST))


def _peak_bytes() -> float:
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _listen(jobs: Jobs, parent: _Parent) -> None:
    context = SearchContext()
    try:
        while True:
            match pickle.load(sys.stdin.buffer):
                case "start", strategy, (seed, effort, workers), stops_at, alone:
                    deadline = Deadline(stops_at - time.time() if stops_at < math.inf else None)
                    options = SearchOptions(seed, effort, workers, deadline)
                    context = SearchContext(options, parent.send, alone)
                    jobs.put(partial(_run, strategy, context, parent))
                case "prepare", job:
                    jobs.put(partial(_prepare, job))
                case "answer", incumbent:
                    context.answer(incumbent)
                case ("stop",):
                    context.stop()
                    # It may be killed before the strategy returns.
                    parent.report_usage()
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
