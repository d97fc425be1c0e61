"""Events in a planner's words."""

from typing import Any

from cascade_cli.printing import say, warn
from cascade_planning.api.internal.figures import MONEY

Content = dict[str, Any]
MOST_ROWS = 12


def receipt(answer: Content) -> None:
    """Print what an accepted update did to the facts."""
    for warning in answer["warnings"]:
        warn(warning)
    counts = f"{answer['stored']} rows stored, {answer['deleted']} deleted"
    stale = f", {answer['stale']} left out as older than what is stored" if answer["stale"] else ""
    say(f"Accepted as facts version {answer['facts_version']}: {counts}{stale}.")


def replan(manifest: Content) -> None:
    """Print a new plan's figures, and what it changed."""
    summary, changes = manifest["summary"], manifest["changes"]
    for warning in summary["warnings"]:
        warn(warning)
    state = "settled" if manifest.get("settled") else "provisional"
    say(
        f"Plan {manifest['version']} ({state}), from facts version {manifest['facts_version']}, "
        f"solved in {summary['seconds']:.1f} s"
    )
    standing = manifest.get("standing") or {}
    if standing:
        say(f"  {'Present':<15}{standing['present'][:16].replace('T', ' '):>16}")
    for name in ("profit", "tax", "duty"):
        say(f"  {MONEY[name]:<15}{summary['figures'][name]:>16,.2f}  {changes['figures'].get(name, 0):+,.2f}")
    say(
        f"  {'Service level':<15}{summary['figures']['service_level']:>16.1%}  "
        f"{changes['figures'].get('service_level', 0):+.1%}"
    )
    if standing.get("service_level") is not None:
        say(f"  {'Service so far':<15}{standing['service_level']:>16.1%}")
    if standing.get("overdue"):
        say(f"  {'Overdue':<15}{standing['overdue']:>16,.6g}")
    new = [site for site, state in manifest["sites"].items() if state["targets"] == manifest["version"]]
    changed({"deliveries": manifest.get("deliveries", [])} | changes)
    say(f"New targets for: {', '.join(new) or 'no site'}.")


def changed(changes: Content) -> None:
    """Print how a plan differs from the last."""
    say(f"{len(changes['batches'])} batch counts and {changes['shipments']} shipments changed.")
    _print_work(changes)
    deliveries = changes.get("deliveries", [])
    if deliveries:
        say("Deliveries:")
        _print_some("{says}", [{"says": _delivery(row)} for row in deliveries])


def promise(answer: Content) -> None:
    """Print what can be promised, and what that takes."""
    asked = answer["enquiry"]
    goods = f"{asked['quantity']:,.6g} {asked['material']} for {asked['site']}"
    say(f"Of {goods}, {answer['on_time']:,.6g} can be there by {asked['date']}.")
    if answer["later"]:
        say(f"Another {answer['later']:,.6g} can be there by {answer['later_date']}.")
    if answer["unavailable"]:
        say(f"No way was found for {answer['unavailable']:,.6g} within the horizon.")
    if not answer["demand"]:
        return
    if answer["from_forecast"]:
        say(f"It consumes {answer['from_forecast']:,.6g} of the forecast, which the plan had allowed for.")
    say(f"Profit after tax changes by {answer['profit']:+,.2f} {answer['currency']}".rstrip() + ".")
    changed(answer["changes"])
    if answer["booked"] is None:
        say("Nothing is booked. These rows of demand would book it:")
    else:
        say(f"Booked as facts version {answer['booked']}:")
    for row in answer["demand"]:
        say("  " + ", ".join(f"{column} {cell}" for column, cell in row.items() if cell))


def _print_work(changes: Content) -> None:
    counts = changes.get("order_counts")
    if counts:
        say(f"Orders: {', '.join(f'{count} {change}' for change, count in counts.items())}.")
        _print_some("{says}", [{"says": _order(row)} for row in changes["orders"]], sum(counts.values()))
    else:
        _print_some("{site} {line} {task}, interval {interval}: {before} to {after}", changes["batches"])


def _order(change: Content) -> str:
    before, order = change["before"], change["after"] or change["before"]
    unit = f"{order['unit']} of " if order["unit"] else ""
    goods = f"{order['quantity']:,.6g} {unit}{order['material']}"
    where = f"from {order['origin'] or 'a contractor'} to {order['destination']}"
    if order["kind"] == "make":
        where = f"on {order['line']} at {order['origin']}"
    says = f"{change['change']:<8}{_minute(order['start'])} {order['kind']} {goods} {where}"
    if change["change"] == "moved":
        return f"{says}, was {_minute(before['start'])}"
    return f"{says}, was {before['quantity']:,.6g}" if change["change"] == "resized" else says


def _minute(moment: str) -> str:
    return moment[:16].replace("T", " ")


def _delivery(row: Content) -> str:
    before, after = (
        f"{row[side]:,.6g}" + (f" ({late:,.6g} late)" if (late := row[f"late_{side}"]) else "")
        for side in ("before", "after")
    )
    name = " ".join(filter(None, (row["due"], row["site"], row["material"], row["order"])))
    return f"{name}: {before} to {after}"


def failure(event: Content) -> None:
    """Print why the facts gave no plan."""
    status = event["status"].replace("_", " ")
    head = f"these facts gave no plan ({status}), so plan {event['version']} stays in force:"
    warn("\n  - ".join([head, *event["reasons"]]), "error")


def site_event(event: Content) -> None:
    """Print the first rows of a site's targets, campaigns or schedule."""
    say(f"{event['site']}: {event['type']}, version {event['version']}, facts {event['facts_version']}")
    if event["type"] == "targets":
        _print_targets(event["targets"])
    elif event["type"] == "campaigns":
        _print_campaigns(event["plan"])
    else:
        _print_some("{starts} {unit}: {task}, {size:,.6g}", event["schedule"]["batches"])


def _print_targets(targets: Content) -> None:
    if targets["production_targets"]:
        _print_some("by {due}: {batches} × {task} on {line}", targets["production_targets"])
    else:
        _print_some("at {leaves}: {quantity:,.6g} {material} to {destination}", targets["outbound"])


def _print_campaigns(plan: Content) -> None:
    campaigns = sorted(plan["campaigns"], key=lambda row: row["start_hour"])
    _print_some("{starts} {line}: {batches} × {task}", campaigns)
    _print_some("short by {quantity:,.6g} of {item} on {due}", plan["shortfalls"])


def _print_some(template: str, rows: list[Content], in_all: int = 0) -> None:
    for row in rows[:MOST_ROWS]:
        say(f"  {template.format_map(row)}")
    if len(rows) > MOST_ROWS:
        say(f"  and {max(in_all, len(rows)) - MOST_ROWS} more")
