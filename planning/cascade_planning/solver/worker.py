"""A solver process. It runs one job at a time, and exits as soon as its parent is gone."""

import gc
import os
import pickle
import pkgutil
import queue
import signal
import sys
import threading
import time
import traceback
from typing import Any

from cascade_planning.solver import model
from cascade_planning.solver.channel import Channel


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    urgent = "urgent" in sys.argv
    # Whoever watches the clock, or takes in updates, must never wait for a core behind a solver.
    if hasattr(os, "nice"):
        os.nice(2 if urgent else 10)
    # Building a model makes objects by the million, and collecting among them is time wasted.
    gc.set_threshold(3_000_000 if urgent else 100_000)
    parent = _Parent()
    jobs: queue.SimpleQueue[tuple[str, Channel, tuple[Any, ...]]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(jobs, parent), daemon=True).start()
    # While it waits for its first job, so that a warm process answers at once.
    model.Model().compile()
    while True:
        name, channel, arguments = jobs.get()
        parent.begin()
        try:
            pkgutil.resolve_name(name)(channel, *arguments)
        except OverflowError as error:
            parent.send(("refused", str(error)))
        except Exception:
            parent.send(("error", traceback.format_exc()))
        parent.report()
        parent.send(("done",))
        gc.collect()


class _Parent:
    def __init__(self) -> None:
        self._pipe, self._lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
        # HiGHS prints some warnings whatever its options, and they must not land among the messages.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        self._cpu_before = 0.0

    def begin(self) -> None:
        self._cpu_before = time.process_time()
        model.LARGEST.update(dict.fromkeys(model.LARGEST, 0))

    def send(self, message: tuple[Any, ...]) -> None:
        try:
            with self._lock:
                pickle.dump(message, self._pipe)
                self._pipe.flush()
        except OSError:
            os._exit(0)

    def report(self) -> None:
        used = {"cpu_seconds": round(time.process_time() - self._cpu_before, 3), "peak_bytes": _peak_bytes()}
        self.send(("used", used | model.LARGEST))


def _peak_bytes() -> float:
    if sys.platform == "win32":
        return 0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _listen(jobs: "queue.SimpleQueue[Any]", parent: _Parent) -> None:
    channel = Channel(parent.send, 0)
    try:
        while True:
            match pickle.load(sys.stdin.buffer):
                case "job", name, deadline, arguments:
                    channel = Channel(parent.send, deadline - time.time())
                    jobs.put((name, channel, arguments))
                case "best", score, state:
                    channel.hear(score, state)
                case ("stop",):
                    channel.stop()
                    # It may be killed before the job can say.
                    parent.report()
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
