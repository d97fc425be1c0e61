"""Progress on standard error: live lines on a terminal, and an occasional line in a log."""

from __future__ import annotations

import math
import threading
import time
from typing import TYPE_CHECKING

from rich.console import Console
from rich.live import Live
from rich.text import Text

from cascade_cli.printing import printable

if TYPE_CHECKING:
    from cascade_planning.api import Progress

LOG_EVERY_SECONDS = 5.0
STALE_SECONDS = 0.5


class Display:
    """A listener that shows one line for each search in progress."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, soft_wrap=True)
        self._live = Live(console=self._console, transient=True, auto_refresh=False)
        self._began = time.monotonic()
        self._lines: dict[str, tuple[float, str]] = {}
        self._logged: dict[str, float] = {}
        self._with_a_plan: set[str] = set()
        self._drawn = 0.0
        self._lock = threading.Lock()

    def start(self) -> None:
        """Begin to draw, if on a terminal."""
        if self._console.is_terminal:
            self._live.start()

    def stop(self) -> None:
        """Clear what was drawn."""
        self._live.stop()

    def __call__(self, progress: Progress) -> None:
        """Show what a search is doing. Any thread may call this."""
        now = time.monotonic()
        name = f"{progress.level} of {progress.site}" if progress.site else progress.level
        parts = [progress.doing or "starting"]
        if progress.objective is not None:
            parts.append(f"best {progress.objective:,.2f}")
        if progress.bound is not None:
            parts.append(f"bound {progress.bound:,.2f}")
        line = printable(f"{now - self._began:4.0f} s  {name}: {', '.join(parts)}")
        with self._lock:
            if self._console.is_terminal:
                self._draw(now, name, line)
            else:
                self._log(now, name, line, progress.objective is not None)

    def _log(self, now: float, name: str, line: str, has_plan: bool) -> None:
        """A search's first line, its first plan, and then a line every few seconds."""
        first_plan = has_plan and name not in self._with_a_plan
        if first_plan:
            self._with_a_plan.add(name)
        if first_plan or now - self._logged.get(name, -math.inf) >= LOG_EVERY_SECONDS:
            self._logged[name] = now
            self._console.print(Text(line))

    def _draw(self, now: float, name: str, line: str) -> None:
        self._lines[name] = now, line
        if now - self._drawn > 0.1:
            self._drawn = now
            fresh = (text for heard, text in self._lines.values() if now - heard < STALE_SECONDS)
            self._live.update(Text("\n".join(fresh)), refresh=True)
