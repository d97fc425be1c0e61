"""Solver processes, kept warm between searches because starting one takes a second."""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Hashable
from typing import Any

from cascade_planning.search.context import Incumbent, Strategy
from cascade_planning.search.events import Event, Kind
from cascade_planning.search.options import SearchOptions

Inbox = queue.SimpleQueue[tuple["Worker", Event]]


class Worker:
    """Not `multiprocessing`: a fork hangs after a solve, and a spawn runs the caller's script again."""

    def __init__(self) -> None:
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        # A fixed hash seed keeps the order of sets, and so the models, the same from run to run.
        settings = {"PYTHONHASHSEED": "0", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | threads | settings,
        )
        self.inbox: Inbox = queue.SimpleQueue()
        self.affinity: Hashable = None
        self._outbox: queue.SimpleQueue[tuple[Any, ...] | None] = queue.SimpleQueue()
        # Both pipes have threads, so that a stuck process never blocks whoever watches the deadline.
        threading.Thread(target=self._read, daemon=True).start()
        threading.Thread(target=self._write, daemon=True).start()

    def start(self, strategy: Strategy, options: SearchOptions, alone: bool) -> None:
        """Run a strategy. Its events come to `inbox`."""
        stops_at = time.time() + options.deadline.left()
        settings = options.seed, options.effort, options.workers
        self._outbox.put(("start", pickle.dumps(strategy), settings, stops_at, alone))

    def prepare(self, job: Callable[[], object]) -> None:
        """Run a job that reports nothing. A strategy that is started meanwhile waits for it."""
        self._outbox.put(("prepare", pickle.dumps(job)))

    def answer(self, incumbent: Incumbent) -> None:
        """Reply to the strategy's exchange."""
        self._outbox.put(("answer", incumbent))

    def stop(self) -> None:
        """Ask the strategy to return."""
        self._outbox.put(("stop",))

    def alive(self) -> bool:
        """Whether the process is still there."""
        return self._process.poll() is None

    def kill(self) -> None:
        """End the process, whatever it is doing."""
        self._process.kill()
        self._process.wait()
        self._outbox.put(None)

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                event = pickle.load(pipe)
                self.inbox.put((self, event))
        self.inbox.put((self, Event(0.0, Kind.DIED, payload=self._process.wait())))

    def _write(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            for message in iter(self._outbox.get, None):
                pickle.dump(message, pipe)
                pipe.flush()


_idle: list[Worker] = []
"""Hired from the end, where the readiest are."""
_lock = threading.Lock()


def hire(inbox: Inbox, affinity: Hashable = None) -> Worker:
    """An idle worker, by preference one that last had this affinity, or else a new one.

    A worker that has an affinity serves no other, because any search may end by killing its process.
    """
    with _lock:
        _forget_the_dead()
        suitable = [worker for worker in _idle if worker.affinity in (None, affinity)]
        ranked = sorted(suitable, key=lambda worker: worker.affinity == affinity)
        worker = ranked[-1] if ranked else Worker()
        if ranked:
            _idle.remove(worker)
    worker.inbox = inbox
    if affinity is not None:
        worker.affinity = affinity
    return worker


def warm(count: int) -> None:
    """Have this many processes standing by."""
    with _lock:
        _forget_the_dead()
        ready = sum(worker.affinity is None for worker in _idle)
        _idle[:0] = [Worker() for _ in range(count - ready)]


def prepare(affinity: Hashable, job: Callable[[], object]) -> None:
    """Let the process that the next search of this affinity will get fill its caches while it is idle."""
    worker = hire(queue.SimpleQueue(), affinity)
    worker.prepare(job)
    release(worker)


def release(worker: Worker) -> None:
    """Keep a worker whose strategy has returned."""
    with _lock:
        _idle.append(worker)


@atexit.register
def dismiss() -> None:
    """End the idle processes."""
    with _lock:
        while _idle:
            _idle.pop().kill()


def _forget_the_dead() -> None:
    _idle[:] = [worker for worker in _idle if worker.alive()]
