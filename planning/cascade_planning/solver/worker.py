"""A solver process. It runs one job at a time, and exits as soon as its parent is gone."""

import gc
import importlib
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

from cascade_planning.solver.channel import Channel


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whoever watches the clock, or takes in updates, must never wait for a core behind a solver.
    if hasattr(os, "nice"):
        os.nice(10)
    # Building a model makes objects by the million, and collecting among them is time wasted.
    gc.set_threshold(100_000)
    pipe = os.fdopen(os.dup(1), "wb")
    # HiGHS prints some warnings whatever its options, and they must not land among the messages.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def send(message: tuple[Any, ...]) -> None:
        try:
            pickle.dump(message, pipe)
            pipe.flush()
        except OSError:
            os._exit(0)

    jobs: queue.SimpleQueue[tuple[str, Channel, tuple[Any, ...]]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(jobs, send), daemon=True).start()
    # While it waits for its first job, so that a warm process answers at once.
    importlib.import_module("cascade_planning.solver.model").Model().compile()
    while True:
        name, channel, arguments = jobs.get()
        try:
            pkgutil.resolve_name(name)(channel, *arguments)
        except OverflowError as error:
            send(("refused", str(error)))
        except Exception:
            send(("error", traceback.format_exc()))
        send(("done",))
        gc.collect()


def _listen(jobs: "queue.SimpleQueue[Any]", send: Any) -> None:
    channel = Channel(send, 0)
    try:
        while True:
            match pickle.load(sys.stdin.buffer):
                case "job", name, deadline, arguments:
                    channel = Channel(send, deadline - time.time())
                    jobs.put((name, channel, arguments))
                case "best", score, state:
                    channel.hear(score, state)
                case ("stop",):
                    channel.stop()
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()
