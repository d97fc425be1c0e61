"""Explanations of what the sites of a written plan are behind with. Not promised."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from cascade_planning.explain.question import missed
from cascade_planning.explain.sites import explain_site
from cascade_planning.io.plans.plan_files import read_summary, read_tables, site_folders
from cascade_schemas.campaigns import CampaignPlan, SiteShortfall
from cascade_schemas.case import Case
from cascade_schemas.explanations import Explanation
from cascade_schemas.targets import SiteTargets

__all__ = ["missed", "sites_behind"]


def sites_behind(case: Case, folder: Path) -> Iterator[tuple[SiteShortfall, Callable[[], Explanation]]]:
    """Each target that a site's campaigns miss, with a function that explains it.

    A site's missed batches are left out if it misses deliveries too, which are what others feel.
    """
    summary = read_summary(folder)
    for path in site_folders(summary.sites if summary.level == "plan" else ()).values():
        if "campaigns.csv" not in read_summary(folder / path).files:
            continue
        plan = read_tables(folder / path, CampaignPlan)
        if plan.shortfalls:
            explain = partial(explain_site, case, read_tables(folder / path, SiteTargets), plan)
            for row in [row for row in plan.shortfalls if row.kind == "delivery"] or plan.shortfalls:
                yield row, partial(explain, row)
