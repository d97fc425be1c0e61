"""Views, reports and workbooks of a plan. Not promised."""

from cascade_planning.domain.lookup import grouped
from cascade_planning.domain.plan_view import PlanView
from cascade_planning.io.plans.plan_book import plan_workbook
from cascade_planning.reporting.compare import compare
from cascade_planning.reporting.deliveries import shortfall_rank
from cascade_planning.reporting.json_data import Json
from cascade_planning.reporting.measures import line_utilisation
from cascade_planning.reporting.report import SCRIPTS, VIEWS, asset, page, report
from cascade_planning.reporting.safety_stocks import below_safety_stock
from cascade_planning.reporting.site import site_view

__all__ = [
    "SCRIPTS",
    "VIEWS",
    "Json",
    "PlanView",
    "asset",
    "below_safety_stock",
    "compare",
    "grouped",
    "line_utilisation",
    "page",
    "plan_workbook",
    "report",
    "shortfall_rank",
    "site_view",
]
