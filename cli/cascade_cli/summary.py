"""Print how a solve went."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from cascade_cli.printing import say, warn
from cascade_planning.api.internal.figures import MONEY, SHARES

if TYPE_CHECKING:
    from cascade_schemas.orders import Order
    from cascade_schemas.summary import Summary

CUT_SHORT = (
    "--time-limit cut this run short, so a longer run may find a better plan, and the same run again may "
    "give another; for a repeatable plan, raise the limit or lower --effort"
)


def is_only_a_bound(summary: Summary) -> bool:
    """Whether a bound was all that was asked for, and was found."""
    return summary.method == "lp" and summary.status == "no_plan" and summary.bound is not None


def print_summary(summary: Summary, out: Path, orders: Sequence[Order] | None = None) -> None:
    """The figures, and then all that is wrong, so that it is the last thing on the screen."""
    rows = [("Status", _status(summary))]
    rows += [("Present", f"{summary.now:%Y-%m-%d %H:%M}")] if summary.now else []
    rows += _figures(summary)
    if orders is not None:
        rows += [("Late deliveries", _lateness(orders)), ("Orders", _counted(orders))]
    rows += [*_quality(summary), ("Files", str(out))]
    if summary.warnings:
        rows.append(("Warnings", str(len(summary.warnings))))
    width = max(len(label) for label, _ in rows) + 2
    say("\n".join(f"{label:<{width}}{value}" for label, value in rows))
    if summary.status == "infeasible":
        warn("\n  - ".join(["no plan can meet all of these together:", *summary.conflict]), "infeasible")
    elif summary.status == "no_plan" and not is_only_a_bound(summary):
        warn(f"none was found; {_advice(summary)}", "no plan")
    elif summary.work.get("cut_short"):
        warn(CUT_SHORT, bold=True)
    for warning in summary.warnings:
        warn(warning, bold=True)


def _status(summary: Summary) -> str:
    status = "bound only" if is_only_a_bound(summary) else summary.status.replace("_", " ")
    cut_short = ", cut short by --time-limit" if summary.work.get("cut_short") else ""
    return f"{status}, in {summary.seconds:.1f} s{cut_short}"


def _advice(summary: Summary) -> str:
    if summary.work.get("cut_short"):
        return "allow more time with --time-limit"
    if summary.level == "schedule":
        return "try a higher --effort, or more --slots if you fixed them"
    return "try a higher --effort, or another --seed"


def _figures(summary: Summary) -> Iterator[tuple[str, str]]:
    for name, value in summary.figures.items():
        if name in MONEY:
            yield MONEY[name], f"{value:,.2f} {summary.currency}".rstrip()
        elif name in SHARES:
            yield SHARES[name], f"{value:z.1%}"
        elif name == "feedback_rounds":
            yield "Feedback rounds", f"{value:.0f}"
        elif name == "makespan":
            yield "Makespan", f"{value:,.3f} hours"


def _lateness(orders: Sequence[Order]) -> str:
    deliveries = [order for order in orders if order.kind == "deliver"]
    waits = [order.end - order.due for order in deliveries if order.due and order.end > order.due]
    if not waits:
        return "none"
    longest = max(waits) / timedelta(days=1)
    return f"{len(waits):,} of {len(deliveries):,}, by up to {max(longest, 0.1):,.1f} days"


def _counted(orders: Sequence[Order]) -> str:
    counts = Counter(order.kind for order in orders)
    kinds = [f"{counts[kind]:,} to {kind}" for kind in ("buy", "make", "move", "deliver") if counts[kind]]
    return ", ".join(kinds) or "none"


def _quality(summary: Summary) -> Iterator[tuple[str, str]]:
    if summary.objective is not None:
        yield "Objective", f"{summary.objective:,.2f}"
    if summary.bound is not None:
        yield "Bound", f"{summary.bound:,.2f}"
    if summary.objective is not None:
        yield "Gap to the bound", "no bound is known" if summary.gap is None else f"{summary.gap:.2%}"
