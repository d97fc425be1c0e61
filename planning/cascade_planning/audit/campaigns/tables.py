"""The checks that a plan's tables name things that exist, and agree with the replay."""

from collections.abc import Iterator

from cascade_planning.audit.campaigns.replay import SiteReplay
from cascade_planning.audit.report import differs, mismatches, summed
from cascade_planning.audit.shared import timeline

MOST_BATCHES = 1_000_000


def known_names(replay: SiteReplay) -> Iterator[str]:
    """Every row is of this site, and names a task, mode, material and interval that it has."""
    for number, row in enumerate(replay.plan.campaigns, start=2):
        if row.site != replay.site or not replay.spec(row.site, row.line, row.task, row.mode):
            yield f"campaigns.csv, row {number}: {replay.site} has no line {row.line} that runs {row.task} so"
        if not 0 < row.batches <= MOST_BATCHES:
            yield f"campaigns.csv, row {number}: a campaign cannot have {row.batches} batches"
    yield from _rows_of_other_sites(replay)
    bought_in = {row.material for row in replay.case.outsourcing if row.site == replay.site}
    for table in ("deliveries", "dispatches", "arrivals", "outsourced"):
        materials = bought_in if table == "outsourced" else replay.materials
        for number, flow in enumerate(getattr(replay.plan, table), start=2):
            known = flow.site == replay.site and flow.material in materials
            in_time = table == "arrivals" or flow.interval in replay.intervals
            if not known or not in_time or flow.quantity < 0:
                yield f"{table}.csv, row {number}: unknown site, material or interval, or a negative amount"


def _rows_of_other_sites(replay: SiteReplay) -> Iterator[str]:
    for table in ("stock", "shortfalls", "resource_use", "placed_downtime", "hindrances"):
        for number, row in enumerate(getattr(replay.plan, table), start=2):
            if row.site != replay.site:
                yield f"{table}.csv, row {number}: is of {row.site}, and the plan is of {replay.site}"


def site_tables(replay: SiteReplay) -> Iterator[str]:
    """The tables of stock, deliveries, shortfalls and resource use say what the replay finds."""
    plan = replay.plan
    stock = summed(((row.material, row.interval), row.quantity) for row in plan.stock)
    yield from mismatches("stock.csv", stock, replay.stock)
    waste_sites = {
        name for name, row in replay.sites.items() if row.kind == "waste" and replay.dispatches_waste
    }
    for kind in ("demand", "waste") if replay.dispatches_waste else ("demand",):
        delivered = summed(((r.material, r.interval), r.quantity) for r in plan.deliveries if r.kind == kind)
        rows = [row for row in plan.dispatches if (row.destination in waste_sites) == (kind == "waste")]
        yield from mismatches(
            "deliveries.csv", delivered, summed(((r.material, r.interval), r.quantity) for r in rows)
        )
    shortfalls = summed(((str(row.kind), row.item, row.interval), row.quantity) for row in plan.shortfalls)
    yield from mismatches("shortfalls.csv", shortfalls, _shortfalls(replay))
    yield from _wrong_loads(replay)


def _shortfalls(replay: SiteReplay) -> dict[tuple[str, str, int], float]:
    found = []
    for (_, material, interval), quantity in replay.service.short.items():
        found.append((("delivery", material, interval), quantity))
    for (_, task, interval), batches in replay.behind.items():
        found.append((("production", task, interval), batches))
    return summed(found)


def _wrong_loads(replay: SiteReplay) -> Iterator[str]:
    """The stated loads are taken off the replayed ones, which must leave nothing."""
    moves = timeline.resource_moves(replay, replay.site, replay.work)
    for row in replay.plan.resource_use:
        moves.setdefault(row.resource, []).extend([(row.start_hour, -row.used), (row.end_hour, row.used)])
    for resource, own in moves.items():
        wrong = [hour for hour, unexplained in timeline.levels(own) if differs(unexplained, 0)]
        if wrong:
            yield f"resource_use.csv is wrong for {resource} from hour {wrong[0]:g}"
