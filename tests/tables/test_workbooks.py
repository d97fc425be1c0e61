"""Workbooks are checked with openpyxl, which the product does not use."""

import base64
from datetime import datetime, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench import Bench
from cascade_planning.api import InputError, check_case, read_case, write_case, write_plan
from cascade_planning.io.cases.case_book import case_workbook
from cascade_planning.io.cases.convert import convert
from cascade_planning.io.files import limits
from cascade_schemas.case import Case
from cascade_schemas.rows import Duty, Material
from cascade_services.clients.files import submission_of
from paper import COMPANY, DATED, ROOT, case_of, cells, enterprise
from paper import write_case as write_tables

NAMES = [
    "00123",
    "123",
    "1E5",
    "NA",
    "=1+1",
    "<b>x</b>",
    "<r>x</r>",
    "'=a",
    "_x0041_",
    "TRUE",
    "1-2",
    "a\nb",
    "Köln",
]


def there_and_back(case, folder):
    write_case(case, folder / "a.xlsx")
    convert(folder / "a.xlsx", folder / "b")
    convert(folder / "b", folder / "c.xlsx")
    return [read_case(folder / name) for name in ("a.xlsx", "b", "c.xlsx")]


def edited(folder, edit):
    write_case(case_of(COMPANY), path := folder / "case.xlsx")
    edit(book := openpyxl.load_workbook(path))
    book.save(path)
    return path


def test_the_example_goes_there_and_back_unchanged(tmp_path):
    case = read_case(ROOT / "examples" / "pharma")
    assert there_and_back(case, tmp_path) == [case] * 3


def test_names_stay_text_there_and_back(tmp_path):
    case = case_of(COMPANY)
    case = case.model_copy(
        update={"materials": (*case.materials, *(Material(material=name) for name in NAMES))}
    )
    assert there_and_back(case, tmp_path) == [case] * 3
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "c.xlsx")["materials"]["A"]} == {"s"}
    assert "\n'=1+1," in (tmp_path / "b" / "materials.csv").read_text(encoding="utf-8")


@settings(max_examples=15)
@given(st.lists(st.floats(0, 1e12), min_size=1, max_size=20), st.sampled_from(["", "comma"]))
def test_numbers_go_there_and_back_to_the_last_digit(tmp_path_factory, numbers, mark):
    case = case_of(COMPANY, settings={"decimal_mark": mark, "change_penalty": "0.125"})
    more = (Material(material=f"m{n}", price=x) for n, x in enumerate([*numbers, 7.7e-05, 0.1 + 0.2]))
    duties = (Duty(importer="AA", material="ore", rate=5, per_unit=1.234),)
    case = case.model_copy(update={"materials": (*case.materials, *more), "duties": duties})
    assert there_and_back(case, tmp_path_factory.mktemp("case")) == [case] * 3


def test_other_columns_and_tables_are_carried_over(tmp_path):
    write_tables(
        tmp_path / "a", COMPANY, materials="material,Owner's note; ore,=dusty; pill,007", contacts="who; x"
    )
    convert(tmp_path / "a", tmp_path / "b.xlsx")
    convert(tmp_path / "b.xlsx", tmp_path / "c")
    notes = [line.rpartition(",")[2] for line in (tmp_path / "c" / "materials.csv").read_text().splitlines()]
    assert (notes, (tmp_path / "c" / "contacts.csv").read_text()) == (
        ["Owner's note", "'=dusty", "007"],
        "who\nx\n",
    )
    with pytest.raises(InputError, match="exists already"):
        convert(tmp_path / "b.xlsx", tmp_path / "a")


def test_the_template_explains_each_column_and_can_be_filled_in(tmp_path):
    (path := tmp_path / "blank.xlsx").write_bytes(case_workbook(Case(), blank=True))
    book = openpyxl.load_workbook(path)
    explained = {(table, column) for table, column, _, _, meaning in book["guide"].values if meaning}
    assert len(explained) == book["guide"].max_row and ("demand", "quantity") in explained
    lists = {rule.promptTitle: rule.formula1 for rule in book["demand"].data_validations.dataValidation}
    assert lists["material"].startswith("materials!")
    assert "primary,secondary" in book["sites"].data_validations.dataValidation[1].formula1
    assert next(book["settings"].iter_rows(min_row=2, values_only=True))[:2] == ("format_version", 2)
    for row in book["settings"].iter_rows(min_row=3):
        row[1].value = COMPANY["settings"].get(row[0].value)
    for table, text in list(COMPANY.items())[1:]:
        header, *rows = (row.strip().split(",") for row in text.split(";"))
        places = {cell.value: cell.column for cell in book[table][1]}
        for number, row in enumerate(rows, 2):
            for column, value in zip(header, row, strict=True):
                book[table].cell(number, places[column], value)
    book.save(path)
    assert (read_case(path), check_case(path)) == (case_of(COMPANY, settings=DATED), [])


@pytest.mark.parametrize(
    ("value", "said"),
    [
        ("#N/A", "'#N/A' is a spreadsheet's error"),
        ("=1+1", "no saved result"),
        (datetime(2027, 1, 2), "is a date"),
    ],
)
def test_a_cell_with_no_number_is_not_taken_as_blank(tmp_path, value, said):
    (fault,) = check_case(edited(tmp_path, lambda book: book["demand"].cell(2, 5, value)))
    assert (fault.file, fault.row, fault.column) == ("case.xlsx, sheet demand", 2, "penalty")
    assert said in fault.cause


def test_cells_mean_what_they_show(tmp_path):
    def edit(book):
        book["materials"].cell(4, 1, 123).number_format = "00000"
        book["tax_rates"].cell(1, 3, "Rate (%)")
        book["tax_rates"].cell(2, 3, 0.125).number_format = "0.0%"
        book["line_tasks"].cell(2, 5, timedelta(hours=36, minutes=30))
        book["demand"].append([None, "pill", datetime(2027, 1, 6), 4])
        book["demand"].merge_cells("A2:A3")

    case = read_case(edited(tmp_path, edit))
    assert (case.materials[2].material, case.tax_rates[0].rate, case.line_tasks[0].cycle_hours) == (
        "00123",
        0.125,
        36.5,
    )
    assert cells(case.demand, "site", "quantity") == [("shop", 10), ("shop", 4)]


def test_a_vast_or_damaged_workbook_is_refused(tmp_path, monkeypatch):
    path = edited(tmp_path, lambda book: book["demand"].cell(1_000_000, 16_000, "x"))
    assert "over the limit" in check_case(path)[0].cause
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    assert "unpacks to more than the limit" in check_case(path)[0].cause
    path.write_bytes(path.read_bytes()[:-200])
    assert "is damaged" in check_case(path)[0].cause


def test_a_plan_is_a_workbook_with_its_summary_first(tmp_path):
    write_plan(enterprise(), tmp_path / "plan")
    convert(tmp_path / "plan", tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert (book.sheetnames[:2], book["production"].freeze_panes) == (["summary", "production"], "A2")
    assert {row[0]: row[1] for row in book["summary"].values}["Profit"] == 70
    row = dict(zip(*book["production"].values, strict=True))
    assert (row["batches"], row["due"]) == (1, datetime(2027, 1, 10))


def test_a_workbook_is_a_feed_and_a_whole_case(tmp_path):
    bench, path = Bench(tmp_path / "first"), edited(tmp_path, lambda book: book["demand"].cell(2, 4, 33))
    assert bench.send("master", submission_of(path, "master").model_dump(mode="json")) is None
    stored, case = bench.enterprise.facts.case(), read_case(path)
    assert stored.settings == case.settings
    assert all(set(getattr(stored, table)) == set(getattr(case, table)) for table in Case.tables())
    book = openpyxl.Workbook()
    book.active.append(["Material", datetime(2027, 1, 5)])
    book.active.append(["pill", 44])
    book.save(path)
    content = {
        "tables": {},
        "files": {"": base64.b64encode(path.read_bytes()).decode()},
        "as_of": submission_of(path, "demand").time.isoformat(),
    }
    assert bench.send("demand", content) is None
    assert cells(bench.enterprise.facts.case().demand, "quantity") == [(44,)]
