"""How a solve went: the content of `summary.json`."""

from datetime import datetime
from typing import Literal

from cascade_schemas.base import Frozen

FORMAT_VERSION = 1
"""That of a summary which states none."""
NEWEST_FORMAT_VERSION = 2

Status = Literal["optimal", "feasible", "infeasible", "no_plan"]
Level = Literal["plan", "enterprise", "campaigns", "schedule"]


class Summary(Frozen):
    """The status, objective and totals of a solve."""

    format_version: int = FORMAT_VERSION
    """That of the case which was planned. It decides the tables beside this file, and the audit's rules."""
    level: Level
    status: Status
    """`optimal` only when the objective is within a millionth of the bound."""
    objective: float | None = None
    """As recomputed by the audit."""
    bound: float | None = None
    """No plan can do better than this. Null when none is known."""
    gap: float | None = None
    """The distance from the objective to the bound, as a share of the larger of the two."""
    seconds: float = 0
    method: str = "auto"
    currency: str = ""
    now: datetime | None = None
    """Format 2: the present, if it is set. Nothing is planned before it."""
    sites: tuple[str, ...] = ()
    """The sites that were planned, below the enterprise level."""
    figures: dict[str, float] = {}  # noqa: RUF012 (pydantic copies defaults)
    """Totals recomputed by the audit, such as `profit`, `tax`, `duty` and `service_level`."""
    work: dict[str, float] = {}  # noqa: RUF012 (pydantic copies defaults)
    """The largest model's `rows`, `columns` and `integers`; `cpu_seconds`, `peak_bytes`, `audit_failures`;
    and `cut_short`, which is 1 if the time limit ended the search."""
    conflict: tuple[str, ...] = ()
    """For an infeasible case, the requirements that cannot all hold."""
    warnings: tuple[str, ...] = ()
    schedule: "Summary | None" = None
    """In a site's folder, the summary of the schedule that follows its campaigns."""
    files: tuple[str, ...] = ()
    """The tables and folders written beside this file."""
