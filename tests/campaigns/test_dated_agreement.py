"""Under format 2 too, the dispatcher and the audit are checks of each other on random cases."""

import os
from datetime import timedelta
from random import Random

import pytest
from pytest import approx

import random_cases
from cascade_planning.audit import audit_campaigns
from cascade_planning.campaigns.data.site import Site
from cascade_planning.campaigns.dispatching.agenda import Agenda, from_orders
from cascade_planning.campaigns.dispatching.dispatcher import dispatch
from cascade_planning.campaigns.solution import plan_from
from cascade_planning.campaigns.strategies.moves import Moves
from cascade_planning.campaigns.strategies.resequencing import resequence
from cascade_planning.campaigns.strategies.retiming import as_soon_as_possible, just_in_time
from cascade_planning.search.context import SearchContext
from cascade_schemas.dated_rows import BatchLimit, StorageLimit
from cascade_schemas.orders import Order
from cascade_schemas.targets import Inbound, Outbound, SiteTargets
from paper import cells

FIRST_SEED, COUNT = int(os.environ.get("FIRST_SEED", 0)), int(os.environ.get("SEEDS", 10))
SEEDS = range(FIRST_SEED, FIRST_SEED + COUNT)


def dated_factory(random, later_demand):
    case, pick = random_cases.factory_with_options(random), random.choice
    settings = case.settings.model_copy(update={"format_version": 2, "campaign_objective": "profit"})
    day = settings.start + timedelta(days=pick([1, 2]))
    demand = [
        row.model_copy(update={"priority": pick([None, None, 1, 2]), "date": row.date + timedelta(minutes=7)})
        for row in case.demand
    ]
    if later_demand:
        demand += [row.model_copy(update={"date": row.date + timedelta(days=5)}) for row in demand[:2]]
    return case.model_copy(
        update={
            "settings": settings,
            "demand": tuple(demand),
            "storage_limits": (StorageLimit(material="x", valid_from=day, safety_stock=9, capacity=60),),
            "batch_limits": (BatchLimit(line="A", task="q", valid_to=day, max_batches=pick([0, 2, 9])),),
        }
        | random_cases._varied(random, case, "line_tasks", cycle_hours=[6, 6, 20 / 3, 40 / 7])
        | random_cases._varied(random, case, "storage", safety_days=[0, 0, 1.5])
    )


def walk(site, random, steps):
    """The timetables along a random walk that keeps to the hard limits."""
    moves, agenda = Moves(site, random), Agenda(tuple(() for _ in site.lines))
    for _ in range(steps):
        changed = moves.neighbour(moves.neighbour(agenda))
        for _ in range(2):
            moves._add_run(lines := [list(runs) for runs in changed.lines])
            changed = changed._replace(lines=tuple(map(tuple, lines)))
        timetable = dispatch(site, changed)
        if random.random() < 0.5:
            early = dispatch(site, as_soon_as_possible(site, changed))
            timetable = dispatch(site, just_in_time(early, random.random() < 0.5))
        if not timetable.ledger.violation:
            agenda = timetable.agenda
            yield timetable


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("later_demand", [False, True])
def test_any_runs_are_timed_within_the_dated_rules_and_cost_what_the_audit_says(seed, later_demand):
    random = Random(seed)
    case = dated_factory(random, later_demand)
    site = Site(case, "plant", None)
    timetables = [dispatch(site, Agenda(((), ()))), *walk(site, random, 8)]
    for timetable in timetables:
        report = audit_campaigns(case, "plant", None, plan_from(timetable))
        assert report.breaches == ()
        if site.horizon == site.reported_until:
            cash = report.objective - report.figures["stock_change"]
            assert cash == approx(timetable.ledger.profit, abs=1e-4)
            assert report.figures["unmet"] == approx(timetable.ledger.unmet, abs=1e-5)


def targets_that_ask_for(plan):
    """What an enterprise plan with these very campaigns and deliveries would hand over."""
    here = {"origin": "plant", "destination": "plant"}
    made = [
        Order(
            **here,
            **row.model_dump(include={"line", "task", "mode", "batches", "quantity"}),
            order=f"make-{number}",
            kind="make",
            material="any",
            start=row.starts,
            end=row.ends,
        )
        for number, row in enumerate(plan.campaigns)
    ]
    columns = {"site", "destination", "material", "interval", "leaves", "quantity"}
    outbound = [
        Outbound(**row.model_dump(include=columns), order=f"deliver-{number}", late_penalty=50)
        for number, row in enumerate(plan.dispatches)
    ]
    inbound = [Inbound(**row.model_dump(), origin="") for row in plan.outsourced]
    return SiteTargets(orders=made, outbound=outbound, inbound=inbound)


def as_handed_over(seed):
    random = Random(seed)
    case = dated_factory(random, later_demand=False)
    case = case.model_copy(update={"outsourcing": (), "downtime": ()})
    timetables = list(walk(Site(case, "plant", None), random, 8))
    plan = plan_from(max(timetables, key=lambda timetable: timetable.ledger.busy))
    if seed % 2:
        case = case.model_copy(
            update={"settings": case.settings.model_copy(update={"campaign_intervals": 1})}
        )
    return case, plan, targets_that_ask_for(plan)


@pytest.mark.parametrize("seed", SEEDS)
def test_make_orders_are_run_as_given_and_a_resequenced_plan_is_on_time_and_no_dearer(seed):
    case, plan, targets = as_handed_over(seed)
    site = Site(case, "plant", targets)
    if not targets.orders:
        assert not plan.campaigns
        return
    given = dispatch(site, from_orders(site))
    columns = "line", "task", "mode", "starts"
    expected = [row for row in plan.campaigns if row.start_hour <= site.horizon]
    assert cells(plan_from(given).campaigns, *columns) == cells(expected, *columns)
    resequence(case, "plant", targets, context := SearchContext())
    reports = []
    for timetable in (given, dispatch(site, context.incumbent.state)):
        reports.append(audit_campaigns(case, "plant", targets, plan_from(timetable)))
        assert (reports[-1].breaches, reports[-1].figures["late_deliveries"]) == ((), 0)
        assert reports[-1].objective == approx(timetable.ledger.profit, abs=1e-4)
    assert reports[1].objective >= reports[0].objective
