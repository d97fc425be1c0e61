"""Whole cases as files, and the folders that plans go to. Not promised."""

from cascade_planning.io.cases.case_book import case_workbook
from cascade_planning.io.cases.case_files import load
from cascade_planning.io.cases.convert import convert, is_workbook_name, require_new, save
from cascade_planning.io.plans.plan_files import read_summary, require_free
from cascade_planning.io.validation.format_changes import format_2_changes

__all__ = [
    "case_workbook",
    "convert",
    "format_2_changes",
    "is_workbook_name",
    "load",
    "read_summary",
    "require_free",
    "require_new",
    "save",
]
