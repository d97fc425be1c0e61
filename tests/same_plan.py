"""The parts of a plan that the command, the services and a scenario must agree on."""

from cascade_schemas.events import (
    CampaignsPlanned,
    EnterprisePlanned,
    Manifest,
    Scheduled,
    Submission,
    TargetsIssued,
)
from cascade_services.workbench.cases import applied
from cascade_services.workbench.planning import LivePlans, plan_scenario


def of_the_services(bench):
    event, manifest = bench.latest(EnterprisePlanned), bench.latest(Manifest)
    assert (manifest.version, manifest.complete) == (event.version, True)
    equipped = {row.site for row in event.case.line_tasks}
    return {
        "enterprise": event.plan,
        "objective": event.summary.objective,
        "limits": event.case.line_limits,
        "rounds": event.round,
        "as run": (manifest.network["executable_profit"], manifest.network["target_attainment"]),
        "targets": {site: bench.latest(TargetsIssued, site).targets for site in manifest.sites},
        "campaigns": {site: bench.latest(CampaignsPlanned, site).plan for site in manifest.sites},
        "schedules": {site: bench.latest(Scheduled, site).schedule for site in equipped},
    }


def of_a_case_plan(plan):
    view, figures = plan.shown(), plan.summary.figures
    assert plan.summary.work["cut_short"] == 0
    return {
        "enterprise": view.enterprise,
        "objective": plan.summary.objective,
        "limits": plan.limits,
        "rounds": figures["feedback_rounds"],
        "as run": (figures["executable_profit"], figures["target_attainment"]),
        "targets": view.targets,
        "campaigns": view.campaigns,
        "schedules": view.schedules,
    }


def of_a_scenario(bench, **edits):
    facts = bench.ingest.facts
    case = applied(facts.case(), "master", Submission(tables=edits))[0] if edits else facts.case()
    live, options = LivePlans.of(bench.view.latest), bench.view.search(1e6)
    return of_a_case_plan(plan_scenario(case, facts, live, options, 1, lambda _: None))


def assert_written_once_and_in_order(bench):
    for topic in (
        "plans.enterprise",
        "targets",
        "plans.campaigns",
        "schedules",
        "feedback",
        "plans.published",
    ):
        highest = {}
        for event in bench.events(topic):
            key = event["type"], event.get("site"), event.get("level")
            rank = event["version"], event["facts_version"], event.get("revision", 0)
            assert rank > highest.get(key, ()), (topic, key)
            highest[key] = rank
        assert highest
