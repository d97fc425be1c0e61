import pytest

from cascade_planning.api import InputError, check_case, plan_enterprise, read_case
from paper import BAKERY, BENCHMARKS, COMPANY, ROOT, write_case

DEMAND = "site,material,date,quantity"
LINE = "site,line,task,batch_size,cycle_hours"
PRICES = "origin,destination,material,low,high; mine,plant,ore,1,"
PINS = "site,line,task,start,batches"
FAULTS = [
    ({"demand": ""}, "demand.csv", None, "", "is empty"),
    ({"demand": f"{DEMAND}; shop,pil,2027-01-05,10"}, "demand.csv", 2, "material", "did you mean 'pill'?"),
    ({"demand": f"{DEMAND}; Shop,pill,2027-01-05,10"}, "demand.csv", 2, "site", "did you mean 'shop'?"),
    ({"line_tasks": f"{LINE}; plant,L,press,1,1; plant,L,pres,1,1"}, "line_tasks.csv", 3, "task", "'press'"),
    (
        {"demand": f"{DEMAND}; shop,pill,2027-01-05,1; ; shop,pill,2027-01-05,2"},
        "demand.csv",
        4,
        "date",
        "of row 2",
    ),
    ({"demand": f"{DEMAND}; shop,pill,2027-01-05,-1"}, "demand.csv", 2, "quantity", "negative"),
    ({"demand": f"{DEMAND}; shop,pill,2027-01-05,NaN"}, "demand.csv", 2, "quantity", "not a finite number"),
    ({"demand": f"{DEMAND}; shop,pill,2027-01-05,1e999"}, "demand.csv", 2, "quantity", "not a finite number"),
    ({"demand": f"{DEMAND}; shop,pill,2027-01-05,"}, "demand.csv", 2, "quantity", "is blank"),
    ({"demand": f'{DEMAND}; shop,pill,2027-01-05,"1,20,0"'}, "demand.csv", 2, "quantity", "not a number"),
    ({"demand": f"{DEMAND}; shop,pill,2027-01-05,1,200"}, "demand.csv", 2, "", "under no column name"),
    ({"demand": f"{DEMAND}; shop,pill,05/01/27,1"}, "demand.csv", 2, "date", "set date_order"),
    (
        {"demand": "site,material,date; shop,pill,2027-01-05"},
        "demand.csv",
        1,
        "quantity",
        "missing from the header",
    ),
    ({"prices": f"{PRICES}; plant,shop,pill,10,9"}, "prices.csv", 3, "high", "upside down"),
    ({"prices": PRICES}, "lanes.csv", 3, "material", "no price for pill"),
    ({"tax_rates": "country,rate; BB,0.1"}, "sites.csv", 3, "country", "no tax rate for 'AA'"),
    ({"tax_rates": "country,rate; AA,21; BB,0.1"}, "tax_rates.csv", 2, "rate", "write 21% or 0.21"),
    (
        {"lanes": "origin,destination,material; plant,shop,pill"},
        "demand.csv",
        2,
        "material",
        "provides ore at plant",
    ),
    ({"settings": {"interval": "fortnight"}}, "settings.csv", 3, "value", "is not month, week, day"),
    ({"settings": {"format_version": 3}}, "settings.csv", 6, "value", "upgrade Cascade"),
    ({"settings": {"intervls": 3}}, "settings.csv", 6, "key", "did you mean 'intervals'?"),
    (
        {"modes": "site,line,task,mode,cycle_hours; plant,M,press,fast,5"},
        "modes.csv",
        2,
        "line",
        "no line 'M'",
    ),
    (
        {"pinned_campaigns": f"{PINS},mode; plant,L,press,2027-01-01,1,fast"},
        "pinned_campaigns.csv",
        2,
        "mode",
        "no mode",
    ),
    (
        {"pinned_campaigns": f"{PINS}; plant,L,press,2027-01-01,2; plant,L,press,2027-01-06,1"},
        "pinned_campaigns.csv",
        3,
        "start",
        "is busy",
    ),
    (
        {"downtime": "site,equipment,start,hours,latest_start; plant,L,2027-01-02,1,2027-01-01"},
        "downtime.csv",
        2,
        "latest_start",
        "before start",
    ),
    (
        {"shifts": "site,equipment,day,hours; plant,M,mon,8"},
        "shifts.csv",
        2,
        "equipment",
        "unknown equipment",
    ),
    (
        {"resource_availability": "site,resource,start,hours,capacity; plant,crew,2027-01-01,1,1"},
        "resource_availability.csv",
        2,
        "resource",
        "unknown resource",
    ),
    ({"entities": "entity; plnat"}, "entities.csv", 2, "entity", "did you mean 'plant'?"),
    (
        {"prices": "origin,destination,material,low,currency; mine,plant,ore,1,USD; plant,shop,pill,9,"},
        "prices.csv",
        2,
        "currency",
        "no rate for 'USD'",
    ),
    (
        {"lanes": "origin,destination,material,min_quantity; mine,plant,ore,; plant,shop,pill,5"},
        "lanes.csv",
        3,
        "min_quantity",
        "only a supplier",
    ),
]
LOOP = "task,material,ratio; stir,cake,-0.1; stir,mix,1; bake,mix,-1; bake,cake,1"


def errors(folder, base=COMPANY, **changes):
    return [fault for fault in check_case(write_case(folder, base, **changes)) if not fault.warning]


@pytest.mark.parametrize(("changes", "file", "row", "column", "cause"), FAULTS)
def test_a_fault_is_named_once_with_its_place_and_cause(tmp_path, changes, file, row, column, cause):
    (fault,) = errors(tmp_path, **changes)
    assert (fault.file, fault.row, fault.column) == (file, row, column)
    assert cause in fault.cause


def test_every_fault_is_reported_at_once(tmp_path):
    found = errors(
        tmp_path, demand=f"{DEMAND}; shop,pil,someday,-1", prices=f"{PRICES}; plant,shop,pill,10,9"
    )
    assert {fault.column for fault in found} == {"material", "date", "quantity", "high"}


def test_a_loop_of_recipes_needs_a_way_to_start(tmp_path):
    (fault,) = errors(tmp_path, BAKERY, recipes=LOOP)
    assert "a loop of recipes (bake, stir) has no way to start" in fault.cause


def test_a_recycle_with_opening_stock_is_fine(tmp_path):
    assert errors(tmp_path, BAKERY, recipes=LOOP, stock="material,quantity; cake,1") == []


def test_what_is_ignored_is_said(tmp_path):
    demand = f"{DEMAND},penalti; shop,pill,2027-01-05,10,1; shop,pill,2031-01-05,10,1"
    causes = " ".join(
        fault.cause for fault in check_case(write_case(tmp_path, COMPANY, demand=demand, stocks="a"))
    )
    assert all(
        text in causes
        for text in ("did you mean 'penalty'?", "outside the horizon", "did you mean 'stock.csv'?")
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_a_spreadsheet_reads_the_same(tmp_path, encoding):
    plain = read_case(write_case(tmp_path, COMPANY))
    path = tmp_path / "demand.csv"
    path.write_bytes(path.read_text().replace("quantity", " Quantity").replace("\n", "\r\n").encode(encoding))
    assert read_case(tmp_path) == plain


def test_identifiers_stay_text(tmp_path):
    case = read_case(write_case(tmp_path, COMPANY, materials="material; ore; pill; 00123; 123; NA"))
    assert [row.material for row in case.materials[2:]] == ["00123", "123", "NA"]


def test_a_case_changed_in_memory_is_checked_too(tmp_path):
    case = read_case(write_case(tmp_path, COMPANY))
    with pytest.raises(InputError, match="no price for ore"):
        plan_enterprise(case.model_copy(update={"prices": case.prices[1:]}))


@pytest.mark.parametrize(
    "folder", [*sorted(BENCHMARKS.glob("*/*/")), ROOT / "examples" / "pharma"], ids=lambda p: p.name
)
def test_every_case_in_the_repository_is_clean(folder):
    assert check_case(folder) == []
