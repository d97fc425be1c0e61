"""The services of `cascade up --kafka`, each in a child process that is started again if it ends."""

import os
import socket
import subprocess
import sys
import threading
from collections.abc import Iterable

from pydantic import SecretStr

from cascade_services.config.logging import logger
from cascade_services.config.options import Options

BAD_INPUT_STATUS = 2


def start_children(
    names: Iterable[str], options: Options, stopping: threading.Event
) -> tuple[list[threading.Thread], dict[str, str]]:
    """The threads that watch them, and the address of each."""
    threads, addresses = [], {}
    for name in names:
        port = _free_port()
        addresses[name] = f"http://127.0.0.1:{port}"
        threads.append(threading.Thread(target=_supervise, args=(name, port, options, stopping), daemon=True))
        threads[-1].start()
    return threads, addresses


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _supervise(name: str, port: int, options: Options, stopping: threading.Event) -> None:
    settings = _environment(options, port)
    command = [sys.executable, "-P", "-m", "cascade_cli", "service", name]
    while not stopping.is_set():
        with subprocess.Popen(command, env=os.environ | settings) as child:
            while child.poll() is None and not stopping.wait(0.2):
                pass
            child.terminate()
        if stopping.wait(1):
            return
        logger.warning(f"{name} ended with status {child.returncode}, and is started again")
        if child.returncode == BAD_INPUT_STATUS:
            # Another program may have taken its port, and planning matters more than its metrics.
            settings["CASCADE_PORT"] = "0"


def _environment(options: Options, port: int) -> dict[str, str]:
    """Not flags, so that no password shows in the list of processes."""
    settings = {}
    for name, value in (vars(options) | {"host": "127.0.0.1", "port": port}).items():
        if value is not None:
            text = value.get_secret_value() if isinstance(value, SecretStr) else str(value)
            settings[f"CASCADE_{name.upper()}"] = text
    return settings
