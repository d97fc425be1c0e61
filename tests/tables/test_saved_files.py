"""Files as people save and type them."""

from datetime import date, datetime

import pytest

from cascade_planning.api import check_case, read_case
from cascade_planning.io.files import limits
from paper import COMPANY, cells, write_case

HEAD = "site;material;date;quantity\n"
CLEAN = "site,material,date,quantity\nshop,pill,2027-01-05,1234.5\nshop,pill,2027-01-25,10\n"
SAME_AS_CLEAN = {
    "semicolons": HEAD + "shop;pill;05.01.2027;1.234,50\nshop;pill;25.01.2027;10\n",
    "tabs": "Site\tMaterial\tDate\tQuantity\nshop\tpill\t1/5/27\t1,234.5\nshop\tpill\t1/25/27\t10\n",
    "spaces in numbers": HEAD + "shop;pill;5 janv. 2027;1\u202f234,5\nshop;pill;25-Jan-27;10\n",
    "swiss": HEAD + "shop;pill;20270105;1'234.5\nshop;pill;Jan 25th, 2027;10\n",
    "serial dates": HEAD + "shop;pill;46392;1234,5\nshop;pill;46412;1,0E+1\n",
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Demand, by site\nprinted today\n\n" + CLEAN,
    "totals": CLEAN + "\nTotal,,,1244.5\n",
    "unlabelled totals": CLEAN + ",,,1244.5\n",
    "notes": CLEAN + "\nSource: the sales team\n",
    "header again": CLEAN.replace("5\n", "5\nsite,material,date,quantity\n"),
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,,\n"),
    "old line endings": CLEAN.replace("\n", "\r"),
    "padding": CLEAN.replace(",", " , ").replace("shop", "\u00a0shop\u200b"),
    "months across": "Plan\nmaterial,5 Jan 2027,25 Jan 2027,Feb-27,Total\npill,1234.5,10,,1244.5\n",
    "products across": "when,pill\n05/01/27,1234.5\n25/01/27,10\nTotal,1244.5\n",
}


def with_file(folder, name, content, **changes):
    write_case(folder, COMPANY, **changes)
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def demand(folder, content, **changes):
    return cells(read_case(with_file(folder, "demand.csv", content, **changes)).demand, "date", "quantity")


def only_error(folder):
    (fault,) = [fault for fault in check_case(folder) if not fault.warning]
    return str(fault)


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_an_ordinary_file_reads_as_the_clean_one(tmp_path, form):
    assert demand(tmp_path, SAME_AS_CLEAN[form]) == [
        (datetime(2027, 1, 5), 1234.5),
        (datetime(2027, 1, 25), 10),
    ]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(
            (encoding, "Crème brûlée")
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        ("cp1251", "Парацетамол таблетки для взрослых"),
        ("cp932", "アセトアミノフェン錠剤の原料です"),
    ],
)
def test_names_survive_their_encoding(tmp_path, encoding, name):
    folder = with_file(tmp_path, "materials.csv", f"material\nore\npill\n{name}\n".encode(encoding))
    assert read_case(folder).materials[-1].material == name
    assert any("is not Unicode" in fault.cause for fault in check_case(folder)) == encoding.startswith("cp")


def test_a_setting_names_the_code_page(tmp_path):
    content = "material\nore\npill\nčaj\n".encode("cp1250")
    case = read_case(with_file(tmp_path, "materials.csv", content, settings={"encoding": "windows-1250"}))
    assert case.materials[-1].material == "čaj"


@pytest.mark.parametrize(
    ("quantities", "settings", "expected"),
    [
        (["13,75"], {}, [13.75]),
        (["1.234", "13,75"], {}, [1234, 13.75]),
        (["1.234", "0.5"], {}, [1.234, 0.5]),
        (["1,234", "1,234,567"], {}, [1234, 1234567]),
        (["1,234", "12,34,567"], {}, [1234, 1234567]),
        (["1.234"], {"decimal_mark": "comma"}, [1234]),
        (["1,234"], {"decimal_mark": "comma"}, [1.234]),
        (["1.234", "0.5"], {"decimal_mark": "comma"}, [1.234, 0.5]),
        (["7.7e-05"], {}, [0.000077]),
    ],
)
def test_the_decimal_mark_comes_from_the_column_and_then_the_setting(
    tmp_path, quantities, settings, expected
):
    rows = "".join(f"shop;pill;2027-01-0{day};{text}\n" for day, text in enumerate(quantities, 1))
    assert [quantity for _, quantity in demand(tmp_path, HEAD + rows, settings=settings)] == expected


def test_a_comma_separated_file_has_commas_for_thousands_and_says_so(tmp_path):
    assert demand(tmp_path, 'site,material,date,quantity\nshop,pill,2027-01-05,"1,200"\n')[0][1] == 1200
    assert "read as a thousands separator" in check_case(tmp_path)[0].cause


def test_a_stray_byte_does_not_garble_the_names_round_it(tmp_path):
    content = "material\nore\npill\nKöln\nMünchen".encode() + b"\xe9"
    assert "row 5: is not in the expected encoding" in only_error(
        with_file(tmp_path, "materials.csv", content)
    )


def test_another_column_can_show_the_decimal_mark(tmp_path):
    assert demand(tmp_path, HEAD[:-1] + ";penalty\nshop;pill;2027-01-05;1.234;0,5\n")[0][1] == 1234


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("shop;pill;2027-01-05;1.234", "row 2, column quantity: '1.234' could be 1.234 or 1234"),
        ("shop;pill;2027-01-05;12%", "is a percentage"),
        ("shop;pill;2027-01-05;1,2,3", "is not a number"),
        ("shop;pill;2027-01-05;(5)", "is negative"),
        ("shop;pill;2027-01-05;5-", "is negative"),
        (
            "shop;pill;2027-01-05;1.5\nshop;pill;2027-01-06;2.5\nshop;pill;2027-01-07;1,23",
            "with a decimal point",
        ),
        ("shop;pill;2027-01-05 08:00+02:00;1", "has a time zone"),
        ("shop;pill;31/02/2027;1", "is not a real date"),
        ("shop;pill;27-Jan;1", "is not a date"),
        ("shop;pill;13/01/27;1\nshop;pill;01/14/27;1\nshop;pill;01/02/27;1", "row 4, column date"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_cell(tmp_path, rows, said):
    assert said in only_error(with_file(tmp_path, "demand.csv", HEAD + rows))


@pytest.mark.parametrize(
    ("text", "order", "expected"),
    [
        ("03/04/27", "dmy", date(2027, 4, 3)),
        ("03/04/27", "mdy", date(2027, 3, 4)),
        ("27/04/03", "ymd", date(2027, 4, 3)),
        ("04/2027", "", date(2027, 4, 30)),
        ("Mär 2027", "", date(2027, 3, 31)),
        ("2027-W02", "", date(2027, 1, 11)),
    ],
)
def test_expiry_dates(tmp_path, text, order, expected):
    stock = f"site,material,quantity,expires; plant,pill,1,{text}"
    assert (
        read_case(write_case(tmp_path, COMPANY, stock=stock, settings={"date_order": order})).stock[0].expires
        == expected
    )


def test_an_expiry_with_no_clue_asks_for_the_order(tmp_path):
    said = only_error(
        write_case(tmp_path, COMPANY, stock="site,material,quantity,expires; plant,pill,1,03/04/27")
    )
    assert said.startswith("stock.csv, row 2, column expires: '03/04/27' could be day first or month first")


@pytest.mark.parametrize(
    "table", ["country,rate; AA,21%", "country,rate; AA,21; BB,12.5; CC,0", "Country,Rate (%); AA,21; BB,0.5"]
)
def test_a_tax_rate_of_21_is_21_per_cent(tmp_path, table):
    assert read_case(write_case(tmp_path, COMPANY, tax_rates=table)).tax_rates[0].rate == 0.21


def test_a_duty_is_not_taken_for_650_per_cent(tmp_path):
    duties = "importer,material,rate; AA,ore,6.5; AA,pill,"
    assert read_case(write_case(tmp_path, COMPANY, duties=duties)).duties[0].rate == 0.065
    assert "write 6.5% or 0.065" in only_error(write_case(tmp_path, COMPANY, duties=duties + "0.1"))


def test_money_may_carry_the_cases_own_currency_and_no_other(tmp_path):
    prices = "origin,destination,material,low; mine,plant,ore,€1; plant,shop,pill,10 EUR"
    case = read_case(write_case(tmp_path, COMPANY, prices=prices, settings={"currency": "EUR"}))
    assert [row.low for row in case.prices] == [1, 10]
    folder = write_case(tmp_path, COMPANY, prices=prices.replace("€", "$"), settings={"currency": "EUR"})
    assert "is in $, and the case's currency is EUR" in only_error(folder)


def test_a_site_called_total_is_not_a_totals_row(tmp_path):
    sites = COMPANY["sites"] + "; Total,supplier,AA"
    case = read_case(
        write_case(tmp_path, COMPANY, sites=sites, materials="material,price; ore,1; pill,2; Total,9")
    )
    assert (case.sites[-1].site, case.materials[-1].material) == ("Total", "Total")


def test_a_companys_own_headings_and_codes_are_mapped(tmp_path):
    changes = {
        "column_names": "theirs,ours; SKU,material; Monat,date; Menge,quantity; Planer,",
        "codes": "column,theirs,ours; material,000451,pill",
        "defaults": "table,column,value; demand,site,shop",
    }
    assert demand(tmp_path, "SKU;Monat;Menge;Planer\n000451;2027-01;7;x\n", **changes) == [
        (datetime(2027, 1, 1), 7)
    ]
    assert check_case(tmp_path) == []


def test_a_fault_in_a_grid_names_the_cell_as_the_file_has_it(tmp_path):
    grid = "site,material,Jan-27,Feb-27,Mar-27\nshop,pill,1,x,3\n"
    assert only_error(with_file(tmp_path, "demand.csv", grid)).startswith(
        "demand.csv, row 2, column Feb-27: 'x'"
    )
    assert "column Fbe-27" in only_error(with_file(tmp_path, "demand.csv", grid.replace("Feb", "Fbe")))


def test_units_convert_to_the_materials_own(tmp_path):
    changes = {
        "materials": "material,unit; ore,kg; pill,thousand packs",
        "recipes": "task,material,ratio,unit; press,ore,-250,g; press,pill,1,",
        "stock": "site,material,Quantity (t); plant,ore,1.1",
        "prices": "origin,destination,material,low,unit; mine,plant,ore,2,G; plant,shop,pill,3,pack",
    }
    case = read_case(write_case(tmp_path, COMPANY, **changes))
    assert (case.recipes[0].ratio, case.stock[0].quantity) == (-0.25, 1100)
    assert [row.low for row in case.prices] == [2000, 3000]


@pytest.mark.parametrize("unit", ["l", "ton", "packs", "000s"])
def test_units_that_cannot_convert_are_refused(tmp_path, unit):
    stock = f"site,material,quantity,unit; plant,ore,1,{unit}"
    said = only_error(write_case(tmp_path, COMPANY, materials="material,unit; ore,kg; pill,", stock=stock))
    assert (
        said
        == f"stock.csv, row 2, column quantity: is in {unit}, which cannot be converted: ore is counted in kg"
    )


@pytest.mark.parametrize(("limit", "value"), [("FILE_BYTES", 500), ("ROWS", 15), ("CELLS", 60)])
def test_past_a_limit_comes_a_refusal(tmp_path, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    folder = with_file(tmp_path, "demand.csv", HEAD + "shop;pill;2027-01-05;1\n" * 10_001)
    assert f"demand.csv: is over the limit of {value}" in only_error(folder)
