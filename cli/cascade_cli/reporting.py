"""Events in a planner's words."""

from cascade_cli.printing import say, warn
from cascade_planning.api.internal.figures import MONEY
from cascade_services.clients.base import Content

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
    say(
        f"Plan {manifest['version']}, from facts version {manifest['facts_version']}, "
        f"solved in {summary['seconds']:.1f} s"
    )
    for name in ("profit", "tax", "duty"):
        say(f"  {MONEY[name]:<15}{summary['figures'][name]:>16,.2f}  {changes['figures'].get(name, 0):+,.2f}")
    say(
        f"  {'Service level':<15}{summary['figures']['service_level']:>16.1%}  "
        f"{changes['figures'].get('service_level', 0):+.1%}"
    )
    new = [site for site, state in manifest["sites"].items() if state["targets"] == manifest["version"]]
    say(f"{len(changes['batches'])} batch counts and {changes['shipments']} shipments changed.")
    _print_some("{site} {line} {task}, interval {interval}: {before} to {after}", changes["batches"])
    say(f"New targets for: {', '.join(new) or 'no site'}.")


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


def _print_some(template: str, rows: list[Content]) -> None:
    for row in rows[:MOST_ROWS]:
        say(f"  {template.format_map(row)}")
    if len(rows) > MOST_ROWS:
        say(f"  and {len(rows) - MOST_ROWS} more")
