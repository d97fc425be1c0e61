"""Any input ends in a case or a clear error. FUZZ_ROUNDS makes the run longer."""

import io
import os
import random
import zipfile

from bench import Bench
from cascade_planning.api import check_case
from cascade_planning.io.cases.case_book import case_workbook
from cascade_services.log.wire import Record
from paper import COMPANY, case_of, write_case

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 300))
PIECES = [
    *"\",;\t\n\r.-%'()€/: 0\0é²٣",
    *(
        "1e999",
        "1e-999",
        "9" * 30,
        "Total",
        "03/04/27",
        "Jan-27",
        "99/99/99",
        "0000-00",
        "2027-W60",
        "9999-12-31",
        "\n\n",
    ),
    *(
        "unit",
        "delete",
        "quantity",
        "date",
        "pill",
        "25:61",
        "sep=;\n",
        "=A1",
        "(kg)",
        "ymd",
        "encoding,",
        "46392",
    ),
]
FILES = {
    "demand": "site,material,unit,Jan-27,Feb-27\nshop,pill,g,1,2\nTotal,,,1,2\n",
    "tax_rates": "ISO3,Country,Corporate Tax Rate\nIRL,Ireland,12.5\nAA,,1\n",
    "fx_rates": "Date, USD, GBP,\n13 April 2026, 1.2, 0.8,\n",
    "duties": "HTS Number,Indent,General Rate of Duty,Special Rate of Duty\n"
    "1111.11.11,0,1¢/kg + 2%,Free (SG)\n",
    "stock": "site;material;quantity;expires;arrives\nplant;ore;1.000,5;13/04/27;5 Jan 2027 2:30 pm\n",
    "codes": "column,theirs,ours\nmaterial,P1,pill\n",
    "column_names": "table,theirs,ours\ndemand,SKU,material\n",
    "defaults": "table,column,value\ndemand,penalty,1\n",
}
BASE = COMPANY | {
    "materials": "material,unit,hs_code; ore,kg,1111.11; pill,kg,",
    "settings": COMPANY["settings"] | {"currency": "GBP"},
}


def mangled(chance, data):
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data) + 1)
        piece = chance.choice(PIECES).encode() if chance.random() < 0.9 else chance.randbytes(2)
        data = (
            data[:at] + piece * chance.choice([0, 1, 1, 1, 2]) + data[at + chance.choice([0, 0, 1, 4, 12]) :]
        )
    return data


def is_refused(path):
    faults = check_case(path)
    assert all(fault.file and fault.cause and "\n" not in fault.file for fault in faults)
    return any(not fault.warning for fault in faults)


def test_text_files(tmp_path):
    chance, folder = random.Random(1), write_case(tmp_path, BASE)
    for name, text in FILES.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    assert not is_refused(folder)
    refused = set()
    for _ in range(ROUNDS):
        data = (path := chance.choice(sorted(folder.iterdir()))).read_bytes()
        path.write_bytes(mangled(chance, data))
        refused.add(is_refused(folder))
        path.write_bytes(data)
    assert refused == {True, False}


def test_feeds(tmp_path):
    chance, bench = random.Random(2), Bench(tmp_path)
    refused = set()
    for offset in range(ROUNDS):
        feed, table = chance.choice(
            [("demand", "demand"), ("tax", "tax_rates"), ("fx", "fx_rates"), *(("master", t) for t in FILES)]
        )
        value = mangled(chance, FILES[table].encode())
        *_, last = bench.ingest.handle(Record(f"feed.{feed}", 0, 1000 + offset, None, value, 1e9))
        assert last.topic == "dead-letters" or last.key.startswith('["receipts"')
        refused.add(last.topic == "dead-letters")
    assert refused == {True, False}


def test_workbooks(tmp_path):
    chance, path = random.Random(3), tmp_path / "case.xlsx"
    with zipfile.ZipFile(io.BytesIO(case_workbook(case_of(BASE)))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    refused = set()
    for _ in range(ROUNDS // 3):
        victim = chance.choice([name for name in parts if name.startswith("xl/") and name.endswith(".xml")])
        with zipfile.ZipFile(path, "w") as archive:
            for name, data in parts.items():
                archive.writestr(name, mangled(chance, data) if name == victim else data)
        refused.add(is_refused(path))
    assert refused == {True, False}
