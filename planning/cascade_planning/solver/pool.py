"""Solver processes, kept warm between jobs because starting one takes a second."""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from typing import Any

Message = tuple[Any, ...]
Inbox = queue.SimpleQueue[tuple["Worker", Message]]


class Worker:
    """Not `multiprocessing`: a fork hangs after a solve, and a spawn re-runs the caller's script."""

    def __init__(self, urgent: bool) -> None:
        self.urgent = urgent
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        # A fixed hash seed keeps the order of sets, and so the models, the same from run to run.
        settings = {"PYTHONHASHSEED": "0", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cascade_planning.solver.worker", *(["urgent"] if urgent else [])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | threads | settings,
        )
        self.inbox: Inbox = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        # Both pipes have threads, so that a stuck process never blocks whoever watches the clock.
        threading.Thread(target=self._read, daemon=True).start()
        threading.Thread(target=self._write, daemon=True).start()

    def send(self, *message: Any) -> None:
        self._outbox.put(message)

    def alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self._outbox.put(None)

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                message = pickle.load(pipe)
                self.inbox.put((self, message))
        self.inbox.put((self, ("died", self._process.wait())))

    def _write(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while message := self._outbox.get():
                pickle.dump(message, pipe)
                pipe.flush()


_idle: dict[bool, list[Worker]] = {False: [], True: []}
"""By urgency. A process cannot take back the priority that it has given up."""
_lock = threading.Lock()


def hire(inbox: Inbox, urgent: bool = False) -> Worker:
    with _lock:
        idle = _standing_by(urgent)
        worker = idle.pop() if idle else Worker(urgent)
    worker.inbox = inbox
    return worker


def warm(count: int, urgent: bool = False) -> None:
    """Have this many processes standing by."""
    with _lock:
        idle = _standing_by(urgent)
        # They are hired from the end, where the oldest and so the readiest stay.
        idle[:0] = [Worker(urgent) for _ in range(count - len(idle))]


def release(worker: Worker) -> None:
    with _lock:
        _idle[worker.urgent].append(worker)


def _standing_by(urgent: bool) -> list[Worker]:
    _idle[urgent] = [worker for worker in _idle[urgent] if worker.alive()]
    return _idle[urgent]


@atexit.register
def _dismiss() -> None:
    for idle in _idle.values():
        while idle:
            idle.pop().kill()
