"""Events in a planner's words."""

from cascade_cli.printing import say, warn
from cascade_planning.reporting.figures import MONEY
from cascade_services.clients.base import Content

MOST_ROWS = 12


def receipt(answer: Content) -> None:
    for warning in answer["warnings"]:
        warn(warning)
    counts = f"{answer['stored']} rows stored, {answer['deleted']} deleted"
    stale = f", {answer['stale']} left out as older than what is stored" if answer["stale"] else ""
    say(f"Accepted as facts version {answer['facts_version']}: {counts}{stale}.")


def replan(manifest: Content) -> None:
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
    _some(
        [
            f"{c['site']} {c['line']} {c['task']}, interval {c['interval']}: {c['before']} to {c['after']}"
            for c in changes["batches"]
        ]
    )
    say(f"New targets for: {', '.join(new) or 'no site'}.")


def failure(event: Content) -> None:
    status = event["status"].replace("_", " ")
    head = f"these facts gave no plan ({status}), so plan {event['version']} stays in force:"
    warn("\n  - ".join([head, *event["reasons"]]), "error")


def site_event(event: Content) -> None:
    say(f"{event['site']}: {event['type']}, version {event['version']}, facts {event['facts_version']}")
    if event["type"] == "targets":
        rows = event["targets"]
        made = [
            f"by {r['due']}: {r['batches']} × {r['task']} on {r['line']}" for r in rows["production_targets"]
        ]
        _some(
            made
            or [
                f"at {r['leaves']}: {r['quantity']:,.6g} {r['material']} to {r['destination']}"
                for r in rows["outbound"]
            ]
        )
    elif event["type"] == "campaigns":
        rows = sorted(event["plan"]["campaigns"], key=lambda row: row["start_hour"])
        _some([f"{r['starts']} {r['line']}: {r['batches']} × {r['task']}" for r in rows])
        _some(
            [
                f"short by {r['quantity']:,.6g} of {r['item']} on {r['due']}"
                for r in event["plan"]["shortfalls"]
            ]
        )
    else:
        _some(
            [
                f"{r['starts']} {r['unit']}: {r['task']}, {r['size']:,.6g}"
                for r in event["schedule"]["batches"]
            ]
        )


def _some(lines: list[str]) -> None:
    for line in lines[:MOST_ROWS]:
        say(f"  {line}")
    if len(lines) > MOST_ROWS:
        say(f"  and {len(lines) - MOST_ROWS} more")
