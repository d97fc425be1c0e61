"""The library's public surface, with `cascade_schemas`. Every other module may change between releases."""

# ruff: noqa: F405
from typing import TYPE_CHECKING

__all__ = [
    "Breach",
    "CasePlan",
    "Fault",
    "InputError",
    "Outcome",
    "Progress",
    "Report",
    "SitePlan",
    "audit_plan",
    "check_case",
    "disaggregate",
    "explain_shortfall",
    "export_model",
    "plan_campaigns",
    "plan_case",
    "plan_enterprise",
    "plan_schedule",
    "promise",
    "read_case",
    "read_targets",
    "replan",
    "simulate",
    "trace_delivery",
    "write_case",
    "write_plan",
]

if TYPE_CHECKING:
    from cascade_planning.api.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        """The solvers take a second to import, which a command that only reads tables need not wait for."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from cascade_planning.api import public

        return getattr(public, name)

    def __dir__() -> list[str]:
        return list(__all__)
