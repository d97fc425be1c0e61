"""Write dashboards/json/. Each dashboard reads from the top: is it well, then why not."""

import json
from itertools import count
from pathlib import Path

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import DashboardLinkType, VariableRefresh

from panels import MONEY, SHARE, SOURCE, bars, falling, number, rising, trend

FOLDER = Path(__file__).with_name("json")
SITE = 'site="$site"'


def rise(counter: str, by: str = "", window: str = "1h") -> str:
    """The query for a counter's increase over a window, summed by the labels `by`."""
    return f"sum{f' by ({by})' if by else ''} (increase(cascade_{counter}[{window}]))"


def rate(counter: str, by: str) -> str:
    """The query for a counter's rate per second, summed by the labels `by`."""
    return f"sum by ({by}) (rate(cascade_{counter}[$__rate_interval]))"


def mean_time(by: str, only: str = "") -> str:
    """The query for the mean seconds of the last hour's solves that match the selector `only`."""
    return " / ".join(rise(f"solve_seconds_{part}{{{only}}}", by) for part in ("sum", "count"))


def operations() -> dict[str, list]:
    """The rows of panels on whether the services keep the plan fresh."""
    waits = rise("update_to_plan_seconds_bucket", "le")
    return {
        "Are plans fresh, good, and at the sites?": [
            number(
                "Workers down",
                "Not answering, or not yet ready.",
                'sum(1 - up{job="cascade"}) + sum(1 - cascade_ready)',
                "none",
                rising(1, 2),
            ),
            number(
                "Oldest waiting update",
                "Accepted, and in no plan yet.",
                "max(cascade_oldest_waiting_update_seconds)",
                "s",
                rising(60, 900),
            ),
            number(
                "Plan age",
                "Since the plan in force was made.",
                "max(cascade_plan_age_seconds)",
                "s",
                rising(86_400, 604_800),
            ),
            number(
                "Replan failed",
                "1 while the newest facts give no plan.",
                "max(cascade_replan_failed)",
                "none",
                rising(1, 1),
            ),
            number(
                "Sites still planning",
                "They have not answered their targets.",
                "sum(max by (site) (cascade_site_unanswered))",
                "none",
                rising(1, 5),
            ),
            number(
                "Worst site on time",
                "The lowest share of targets met.",
                "min(cascade_site_target_attainment_ratio)",
                SHARE,
                falling(0.99, 0.95),
            ),
        ],
        "Updates": [
            trend(
                "Update to published plan",
                "Over the last hour.",
                {"median": f"histogram_quantile(0.5, {waits})", "95%": f"histogram_quantile(0.95, {waits})"},
                "s",
                8,
            ),
            trend(
                "Submissions",
                "In the last hour, by outcome.",
                {"{{outcome}}": rise("submissions_total", "outcome")},
                "none",
                8,
            ),
            trend(
                "Refusals",
                "In the last hour.",
                {"dead letters": rise("dead_letters_total"), "HTTP 4xx": rise("http_refusals_total")},
                "none",
                8,
            ),
        ],
        "Pipeline": [
            trend(
                "Consumer lag",
                "Messages that a service has yet to take.",
                {"{{service}} {{topic}}": "max by (service, topic) (cascade_consumer_lag)"},
                "short",
            ),
            trend(
                "Work saved",
                "In the last hour.",
                {
                    "updates merged": rise("updates_merged_total"),
                    "solves superseded": rise('tasks_total{outcome="superseded"}'),
                },
                "none",
            ),
            trend(
                "Messages in", "By service.", {"{{service}}": rate("messages_read_total", "service")}, "mps"
            ),
            trend("Messages out", "By topic.", {"{{topic}}": rate("messages_written_total", "topic")}, "mps"),
        ],
    }


def solvers() -> dict[str, list]:
    """The rows of panels on the solves' speed and quality."""
    label = "{{level}} {{site}}"
    return {
        "In the last hour": [
            number("Solves", "At every level.", rise("solves_total"), "none", span=6),
            number(
                "With no plan",
                "Infeasible, or out of time.",
                rise('solves_total{status=~"infeasible|no_plan"}'),
                "none",
                rising(1, 3),
                6,
            ),
            number(
                "Audit failures",
                "Plans that the audit threw away.",
                rise("audit_failures_total"),
                "none",
                rising(1, 1),
                6,
            ),
            number(
                "Crashed steps",
                "The service's log has the trace.",
                rise('tasks_total{outcome="failed"}'),
                "none",
                rising(1, 1),
                6,
            ),
        ],
        "Time and quality": [
            trend(
                "Mean solve time", "Over the last hour, by level.", {"{{level}}": mean_time("level")}, "s", 8
            ),
            trend(
                "Gap to the bound",
                "Of the last solve. Some have no bound.",
                {label: "max by (level, site) (cascade_solve_gap_ratio)"},
                SHARE,
                8,
            ),
            trend(
                "How solves ended",
                "In the last hour.",
                {"{{level}} {{status}}": rise("solves_total", "level, status")},
                "none",
                8,
            ),
        ],
        "Solver processes": [
            bars(
                "Model columns",
                "Of the last solve's largest model.",
                'max by (level, site) (cascade_model_size{dimension="columns"})',
                label,
                "short",
                span=8,
            ),
            trend(
                "Cores in use",
                "Counted as each solve ends.",
                {"{{level}}": rate("solver_cpu_seconds_total", "level")},
                "none",
                8,
            ),
            trend(
                "Peak memory",
                "Of the last solve's processes.",
                {"{{level}}": "max by (level) (cascade_solver_peak_bytes)"},
                "bytes",
                8,
            ),
        ],
    }


def enterprise() -> dict[str, list]:
    """The rows of panels on the plan in force."""
    money = "Over the horizon, in the case's currency."
    return {
        "The plan in force": [
            number("Profit", f"After tax. {money}", "max(cascade_plan_profit)", MONEY, falling(0, 0)),
            number("Tax", money, "max(cascade_plan_tax)", MONEY),
            number("Duty", money, "max(cascade_plan_duty)", MONEY),
            number(
                "Service level",
                "Demand met in its own interval.",
                "max(cascade_plan_service_level_ratio)",
                SHARE,
                falling(0.95, 0.85),
            ),
            number("Write-offs", money, "max(cascade_plan_write_offs)", MONEY),
            number(
                "Safety-stock breaches",
                "Materials and intervals below it.",
                "sum(max by (site) (cascade_site_safety_stock_breaches))",
                "none",
                rising(1, 100),
            ),
        ],
        "By site": [
            bars(
                "Profit by site",
                money,
                "max by (site) (cascade_site_profit)",
                "{{site}}",
                MONEY,
                falling(0, 0),
                8,
            ),
            bars(
                "Targets on time",
                "By each site's campaigns.",
                "min by (site) (cascade_site_target_attainment_ratio)",
                "{{site}}",
                SHARE,
                falling(0.99, 0.95),
                8,
            ),
            bars(
                "Busiest lines",
                "Batch hours over available hours.",
                "topk(12, max by (site, line) (cascade_line_utilisation_ratio))",
                "{{site}} {{line}}",
                SHARE,
                rising(0.85, 0.97),
                8,
            ),
        ],
        "From plan to plan": [
            trend(
                "Profit over time",
                money,
                {
                    "enterprise plan": "max(cascade_plan_profit)",
                    "as the sites run it": "max(cascade_plan_executable_profit)",
                },
                MONEY,
                8,
            ),
            trend(
                "Change in profit",
                "From the plan before.",
                {"profit": "max(cascade_plan_profit_change)"},
                MONEY,
                8,
            ),
            trend(
                "Changes",
                "From the plan before.",
                {name: f"max(cascade_plan_changed_{name})" for name in ("batches", "shipments")},
                "none",
                8,
            ),
        ],
    }


def site() -> dict[str, list]:
    """The rows of panels on one site."""

    def own(name: str) -> str:
        return f"max(cascade_site_{name}{{{SITE}}})"

    money = "Over the horizon, in the case's currency."
    return {
        "$site": [
            number(
                "Targets on time",
                "By its campaigns.",
                own("target_attainment_ratio"),
                SHARE,
                falling(0.99, 0.95),
            ),
            number(
                "Still planning",
                "1 until it has answered its targets.",
                own("unanswered"),
                "none",
                rising(1, 2),
            ),
            number(
                "Shortfalls", "Targets that it says it will miss.", own("shortfalls"), "none", rising(1, 10)
            ),
            number(
                "Safety-stock breaches",
                "Materials and intervals below it.",
                own("safety_stock_breaches"),
                "none",
                rising(1, 20),
            ),
            number("Profit", money, own("profit"), MONEY, falling(0, 0)),
            number("Write-offs", money, own("write_offs"), MONEY),
        ],
        "Lines and solves": [
            bars(
                "Line utilisation",
                "Batch hours over available hours.",
                f"max by (line) (cascade_line_utilisation_ratio{{{SITE}}})",
                "{{line}}",
                SHARE,
                rising(0.85, 0.97),
                8,
            ),
            trend(
                "Targets on time, over time",
                "By its campaigns.",
                {"on time": own("target_attainment_ratio")},
                SHARE,
                8,
            ),
            trend("Mean solve time", "Over the last hour.", {"{{level}}": mean_time("level", SITE)}, "s", 8),
        ],
    }


def built(name: str, rows: dict[str, list]) -> str:
    """A dashboard's JSON."""
    link = (
        dashboard.DashboardLink("Cascade")
        .type(DashboardLinkType.DASHBOARDS)
        .tags(["cascade"])
        .keep_time(True)
    )
    board = dashboard.Dashboard(f"Cascade: {name}").uid(f"cascade-{name}").tags(["cascade"]).link(link)
    board, ids = board.refresh("10s").time("now-6h", "now"), count(1)
    if name == "site":
        choice = dashboard.QueryVariable("site").label("Site").datasource(SOURCE)
        choice = choice.query("label_values(cascade_site_unanswered, site)")
        board = board.with_variable(choice.refresh(VariableRefresh.ON_DASHBOARD_LOAD))
    for title, panels in rows.items():
        board = board.with_row(dashboard.Row(title).id(next(ids)))
        for panel in panels:
            board = board.with_panel(panel.id(next(ids)))
    content = json.loads(json.dumps(board.build(), cls=JSONEncoder))
    # The SDK gives every variable the fields of an interval variable, which Grafana's types do not have.
    for variable in content["templating"].get("list", ()):
        for field in ("auto", "auto_count", "auto_min"):
            variable.pop(field, None)
    return json.dumps(content, indent=1, sort_keys=True) + "\n"


def files() -> dict[str, str]:
    """Every dashboard's JSON, by file name."""
    return {
        f"{make.__name__}.json": built(make.__name__, make())
        for make in (operations, solvers, enterprise, site)
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, text in files().items():
        (FOLDER / file).write_text(text, encoding="utf-8")
