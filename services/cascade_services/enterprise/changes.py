"""What a plan changes."""

from collections import defaultdict

from cascade_schemas.enterprise import EnterprisePlan
from cascade_schemas.events import BatchChange, Changes, EnterprisePlanned
from cascade_schemas.summary import Summary

FIGURES = ("profit", "tax", "duty", "service_level")


def changes_from(
    last: EnterprisePlanned | None, summary: Summary, plan: EnterprisePlan, first: int
) -> Changes:
    if last is None:
        return Changes()
    batches: defaultdict[tuple[str, str, str, int], list[int]] = defaultdict(lambda: [0, 0])
    sent: defaultdict[tuple[str, str, str, int], float] = defaultdict(float)
    for side, tables in enumerate((last.plan, plan)):
        for made in tables.production:
            batches[made.site, made.line, made.task, made.interval][side] += made.batches
        for row in tables.shipments:
            sent[row.origin, row.destination, row.material, row.interval] += (
                row.quantity if side else -row.quantity
            )
    return Changes(
        figures={
            name: round(summary.figures[name] - last.summary.figures[name], 6) + 0.0 for name in FIGURES
        },
        batches=tuple(
            BatchChange(site=site, line=line, task=task, interval=interval, before=before, after=after)
            for (site, line, task, interval), (before, after) in sorted(batches.items())
            if before != after and interval >= first
        ),
        shipments=sum(abs(change) > 1e-5 and key[3] >= first for key, change in sent.items()),
    )
