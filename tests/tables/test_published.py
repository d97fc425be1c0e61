"""Small files in the publishers' own layouts."""

import pytest
from pytest import approx

from bench import Bench
from cascade_planning.api import check_case, read_case
from paper import COMPANY, cells, write_case

TAX = """"ISO3","Country","Continent","Corporate Tax Rate"
"IRL","Ireland","EU",12.5
"NAM","Namibia","AF",32
"USA","United States of America","NA",25.1
"ATF","Far Islands","AS",1
"""
EURO = "Date, USD, JPY, GBP, \n13 April 2026, 1.25, 200.00, 0.80, \n"
TARIFF = """\ufeffHTS Number,Indent,Description,Unit of Quantity,\
General Rate of Duty,Special Rate of Duty,Column 2 Rate of Duty
"1111","0","Powders:","","","",""
"1111.11.11","1","Fine","","6.5%","Free (A*,AU,SG) 2% (KR) See 9900.01 (CO)","40%"
"","2","White:","","","",""
"1111.11.11.10","3","Pure","[""kg""]","","",""
"1111.11.22.00","1","Coarse","[""kg""]","0.5¢/kg","",""
"1111.22.00.00","1","Mixed","[""kg""]","40¢/kg + 10.4%","",""
"1111.33.00.00","1","Plain","[""kg""]","Free","",""
"1111.44.00.00","1","Odd","[""kg""]","The rate of its dearest part","",""
"2222.00.00.00","0","Blank","","","",""
"""


def importing(folder, code, supplier="IN", unit="kg", **changes):
    sites = f"site,kind,country; mine,supplier,{supplier}; plant,primary,US; shop,market,US"
    materials = f"material,unit,hs_code; ore,{unit},{code}; pill,,"
    write_case(folder, COMPANY, sites=sites, materials=materials, tax_rates=None, **changes)
    for name, text in (("rates-2026", TAX), ("hts", TARIFF), ("eurofxref", EURO)):
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    ("country", "rate"), [("NA", 0.32), ("IRL", 0.125), ("Ireland", 0.125), ("TF", 0.01)]
)
def test_tax_rates_are_found_by_code_or_name(tmp_path, country, rate):
    write_case(tmp_path, COMPANY, sites=COMPANY["sites"].replace("AA", country))
    (tmp_path / "tax_rates.csv").write_text(TAX)
    assert {row.country: row.rate for row in read_case(tmp_path).tax_rates}[country] == rate


def test_two_spellings_of_a_country_make_no_border(tmp_path):
    sites = "site,kind,country; mine,supplier,DE; plant,primary,Germany; shop,market,DEU"
    case = read_case(write_case(tmp_path, COMPANY, sites=sites, tax_rates="country,rate; germany,0.3"))
    assert {row.country for row in (*case.sites, *case.tax_rates)} == {"DE"}


@pytest.mark.parametrize(
    ("code", "supplier", "unit", "expected"),
    [
        ("1111.11.11.10", "IN", "kg", [("", 0.065, 0)]),
        ("1111111110", "SG", "kg", [("", 0.065, 0), ("SG", 0, 0)]),
        ("1111.11.11", "KR", "kg", [("", 0.065, 0), ("KR", 0.02, 0)]),
        ("1111.11.11", "RU", "kg", [("", 0.065, 0), ("RU", 0.4, 0)]),
        ("1111.11.22.00", "IN", "t", [("", 0, 5)]),
        ("1111.22", "IN", "kg", [("", 0.104, 0.4)]),
        ("1111.33.00.00", "IN", "", [("", 0, 0)]),
    ],
)
def test_duties_come_from_the_tariff_schedule(tmp_path, code, supplier, unit, expected):
    case = read_case(importing(tmp_path, code, supplier, unit, settings={"currency": "USD"}))
    assert cells(case.duties, "exporter", "rate", "per_unit") == expected


@pytest.mark.parametrize(
    ("code", "supplier", "unit", "said"),
    [
        (
            "1111.44.00.00",
            "IN",
            "kg",
            "row 9, column general_rate_of_duty: ore (1111.44.00.00): the rate 'The rate of",
        ),
        ("1111.11.11", "CO", "kg", "the rate 'See 9900.01' cannot be understood"),
        ("1111.11", "IN", "kg", "covers several rates"),
        ("2222.00.00.00", "IN", "kg", "has no rate for this code"),
        ("1111.2", "IN", "kg", "4, 6, 8 or 10 digits"),
        ("1111.22", "IN", "packs", "is by the kg"),
    ],
)
def test_a_rate_that_cannot_be_used_is_never_taken_as_zero(tmp_path, code, supplier, unit, said):
    (fault,) = [fault for fault in check_case(importing(tmp_path, code, supplier, unit)) if not fault.warning]
    assert said in str(fault)
    case = read_case(importing(tmp_path, code, supplier, unit, duties="importer,material,rate; US,ore,0.03"))
    assert cells(case.duties, "rate") == [(0.03,)]


def test_euro_rates_are_turned_to_the_cases_currency_and_convert_cents(tmp_path):
    case = read_case(importing(tmp_path, "1111.22", settings={"currency": "GBP"}))
    assert dict(cells(case.fx_rates, "currency", "rate")) == approx({"USD": 1.5625, "JPY": 250, "EUR": 1.25})
    assert case.duties[0].per_unit == approx(0.4 / 1.5625)


def test_the_feeds_take_the_same_files(tmp_path):
    bench = Bench(tmp_path)
    master = {
        "sites": "site;kind;country\nshop;market;US\n",
        "materials": "material,unit,hs_code\npill,g,1111.22\n",
    }
    assert bench.send("master", {"tables": master}) is None
    grid = {"tables": {"": "Monat;gel\n25.02.2027;13,75\n"}, "defaults": {"site": "shop"}}
    assert [
        bench.send(*pair) for pair in (("tax", TAX), ("duties", TARIFF), ("fx", EURO), ("demand", grid))
    ] == [None] * 4
    case = bench.enterprise.facts.case()
    assert cells(case.duties, "material", "rate", "per_unit") == [("pill", 0.104, 0.0004)]
    assert (("NA", 0.32) in cells(case.tax_rates, "country", "rate"), case.fx_rates[0].rate) == (True, 1.25)
    assert case.demand[-1].quantity == 13.75
