"""What a written plan holds beside its tables: the workbook and the report."""

import io
import json
import os
import pickle
import re
import subprocess
import sys
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest

from cascade_planning.api import plan_case, write_plan
from cascade_planning.io.plans.plan_book import plan_workbook
from cascade_planning.reporting.notices import CUT_SHORT
from cascade_planning.reporting.report import report
from paper import COMPANY, case_of

# Several lines and stored materials, so that the order of a set of them would show.
SPARES = [f"spare{number}" for number in range(6)]
CASE = COMPANY | {
    "materials": "; ".join([COMPANY["materials"], *SPARES]),
    "line_tasks": COMPANY["line_tasks"] + "".join(f"; plant,{line},press,10,100,30" for line in "MNO"),
    "stock": "site,material,quantity; plant,ore,10" + "".join(f"; plant,{name},5" for name in SPARES),
    "storage": "site,material,safety_stock,safety_penalty"
    + "".join(f"; plant,{name},9,1" for name in SPARES),
}
WRITE = """
import pickle, sys
from cascade_planning.api import write_plan
write_plan(pickle.load(sys.stdin.buffer), sys.argv[1])
"""


@pytest.fixture(scope="module")
def plan():
    return plan_case(case_of(CASE), effort=0.1, workers=1)


def with_summary(plan, **changes):
    return replace(plan, summary=plan.summary.model_copy(update=changes))


def written_elsewhere(plan, folder, hash_seed, seconds):
    """Each file's bytes, with the summaries' timings and resources left out."""
    work = plan.summary.work | {"cpu_seconds": seconds, "peak_bytes": 1e6 * seconds}
    subprocess.run(
        [sys.executable, "-c", WRITE, folder],
        input=pickle.dumps(with_summary(plan, seconds=seconds, work=work)),
        env=os.environ | {"PYTHONHASHSEED": hash_seed},
        check=True,
    )
    files = {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.*")}
    timings = rb'"(seconds|cpu_seconds|peak_bytes)": [0-9.]+'
    return files | {"summary.json": re.sub(timings, b"", files["summary.json"])}


def notices_in_report(plan):
    data = re.search(rb'<script id="data" type="application/json">(.*?)</script>', report(plan.shown()))
    return json.loads(data[1])["overview"]["notices"]


def summary_sheet(plan):
    book = openpyxl.load_workbook(io.BytesIO(plan_workbook(plan.summary, [])))
    return [row[:2] for row in book["summary"].values][2:]


def test_the_same_plan_gives_the_same_bytes(tmp_path, plan):
    first = written_elsewhere(plan, tmp_path / "first", hash_seed="1", seconds=3.0)
    second = written_elsewhere(plan, tmp_path / "second", hash_seed="2", seconds=40.0)
    assert {"plan.xlsx", "report.html", "enterprise/stock.csv", "sites/plant/campaigns.csv"} <= first.keys()
    assert [name for name in first | second if first.get(name) != second.get(name)] == []


def test_a_workbook_does_not_carry_the_time_of_its_writing(tmp_path, plan):
    write_plan(plan, tmp_path / "plan.xlsx")
    properties = openpyxl.load_workbook(tmp_path / "plan.xlsx").properties
    assert properties.created == properties.modified == datetime(2000, 1, 1)


@pytest.mark.parametrize(("cut_short", "expected"), [(0, ["mind the gap"]), (1, [CUT_SHORT, "mind the gap"])])
def test_warnings_and_a_search_cut_short_come_before_the_figures(plan, cut_short, expected):
    plan = with_summary(plan, warnings=("mind the gap",), work={"cut_short": cut_short})
    assert notices_in_report(plan) == expected
    _, *rows = summary_sheet(plan)
    assert rows[: len(expected) + 1] == [*(("Warning", text) for text in expected), ("Profit", 80)]


def test_many_warnings_are_all_kept_and_leave_the_figures_near_the_top(plan):
    warnings = [f"warning {number}" for number in range(30)]
    rows = summary_sheet(with_summary(plan, warnings=tuple(warnings)))
    assert [text for label, text in rows if label == "Warning"] == warnings
    assert rows.index(("Profit", 80)) < 10
