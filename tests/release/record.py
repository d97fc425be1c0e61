"""Record what a release writes and offers, for the tests beside this file.

    PYTHONPATH=RELEASE/cli:RELEASE/services:RELEASE/planning:RELEASE/schemas:tests \
        python tests/release/record.py tests/release/VERSION

RELEASE is a checkout of the release. A recorded folder is never written again or edited.

With `--files` after the folder it records only a case and its plan, for a format that no release has yet.
"""

import base64
import gzip
import json
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

import cascade_schemas
import interface
from cascade_planning import api
from cascade_schemas.events import EVENTS

# It has a row in every table that a user fills in and that a network can have.
CASE = {
    "settings": "key,value; format_version,2; start,2027-01-01; interval,240h; intervals,3; "
    "unmet_demand,lose; currency,EUR; schedule_hours,48; discount_rate,5%",
    "sites": "site,kind,country,depreciation,entity; mine,supplier,DE,,; north,primary,IE,5,Éire Ltd; "
    "south,secondary,CH,,; shop,market,DE,,; tip,waste,IE,,",
    "materials": "material,unit,shelf_life_days,disposal_cost,qc_days; ore,kg,,,; pill,kg,25,1,1; "
    "drop,kg,,,; gel,kg,,,",
    "recipes": "task,material,ratio; press,ore,-1; press,pill,1; mould,ore,-1; mould,drop,1; "
    "melt,ore,-1; melt,gel,1",
    "lines": "site,line,idle_cost,last_task; north,L,0.01,press; south,M,,",
    "line_tasks": "site,line,task,batch_size,cycle_hours,batch_cost,yield_rate; north,L,press,10,4,20,100%; "
    "north,L,mould,10,4,10,90%; south,M,melt,10,6,20,",
    "unit_tasks": "site,unit,task,fixed_hours,max_batch; south,kettle,melt,5,10",
    "running_batches": "site,unit,task,size,remaining_hours; south,kettle,melt,2,1",
    "changeovers": "site,equipment,from_task,to_task,hours,cost; north,L,press,mould,2,3; "
    "north,L,mould,press,1,3",
    "downtime": "site,equipment,start,hours,latest_start,cost; "
    "north,L,2027-01-03 06:00,12,2027-01-04 06:00,4",
    "resources": "site,resource,capacity; north,crew,2",
    "resource_use": "site,equipment,task,resource,fixed; north,L,press,crew,1",
    "storage": "site,material,on_demand,holding_cost,capacity,safety_days; south,ore,yes,,,; "
    "north,pill,,0.1,100,; south,gel,,0.1,50,1",
    "storage_limits": "site,material,valid_from,valid_to,capacity; north,pill,2027-01-11,2027-01-20,60",
    "batch_limits": "site,line,task,valid_from,max_batches; north,L,mould,2027-01-21,0",
    "outsourcing_limits": "site,material,valid_to,capacity; south,gel,2027-01-10,2",
    "unit_recipes": "site,unit,task,material,ratio; south,kettle,melt,ore,-1.1",
    "network_safety_stock": "material,safety_stock,safety_penalty; gel,1,0.01",
    "stock": "site,material,quantity,unit,expires,unit_cost; north,ore,20000,g,,0.001; "
    "north,pill,3,,2027-01-12,3",
    "lanes": "origin,destination,material,lead_days,freight_cost; mine,north,ore,0,0.1; north,shop,pill,1,; "
    "north,shop,drop,,; south,shop,gel,,; north,tip,pill,,",
    "prices": "origin,destination,material,low,currency; mine,north,ore,1.1,USD; north,shop,pill,10,; "
    "north,shop,drop,8,; south,shop,gel,10,; north,tip,pill,0.5,",
    "tax_rates": "country,rate; IE,12.5%; CH,0.2",
    "duties": "importer,exporter,material,rate,valid_to; DE,CH,gel,5%,2027-01-20",
    "demand": "site,material,date,quantity,penalty,order,until,priority; shop,pill,2027-01-25,20,1,,,; "
    "shop,drop,2027-01-15,9,,,2027-01-17,; shop,gel,2027-01-05,10,,SO-1,,1; shop,gel,2027-01-25,20,,,,",
    "firm_batches": "site,line,task,date,batches; south,M,melt,2027-01-22,1",
    "modes": "site,line,task,mode,cycle_hours,batch_cost; north,L,press,fast,3,25",
    "resource_availability": "site,resource,start,hours,capacity; north,crew,2027-01-08,24,1",
    "shifts": "site,day,from_hour,hours; north,daily,6,16",
    "shutdowns": "site,start,hours; south,2027-01-17,24",
    "pinned_campaigns": "site,line,task,start,batches; north,L,press,2027-01-12 08:00,1",
    "outsourcing": "site,material,cost,capacity; south,gel,50,5",
    "tanks": "site,tank,material,capacity; south,T,gel,10",
    "entities": "entity,carry_losses,opening_losses; Éire Ltd,yes,10",
    "fx_rates": "currency,rate; USD,1.1",
    "column_names": "table,theirs,ours; demand,Menge,quantity",
    "codes": "column,theirs,ours; material,P-1,pill",
    "defaults": "table,column,value; demand,site,shop",
}
ROUTES = [
    *("/api/status", "/api/feeds", "/api/dead-letters", "/api/history", "/api/scenarios"),
    *("/api/plans/latest", "/api/plans/latest/enterprise"),
    *(f"/api/sites/south/{name}" for name in ("targets", "campaigns", "schedule")),
    *(f"/api/views/live/{name}" for name in ("overview", "deliveries", "network", "money", "sites/south")),
    "/api/views/live/trace?site=shop&material=gel&interval=3",
    *("/api/scenarios/ID", "/api/scenarios/ID/tables/demand", "/api/views/ID/comparison"),
]


def save(path, content):
    path.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def cascade(*arguments):
    subprocess.run([sys.executable, "-P", "-m", "cascade_cli", *map(str, arguments)], check=True)


def record_files(folder, scratch):
    for table, text in CASE.items():
        (scratch / f"{table}.csv").write_text(text.replace("; ", "\n") + "\n", encoding="utf-8")
    case = api.read_case(scratch)
    api.write_case(case, folder / "case")
    api.write_case(case, folder / "case.xlsx")
    (folder / "case.json").write_text(case.model_dump_json() + "\n", encoding="utf-8")
    cascade("plan", folder / "case", "--out", folder / "plan")
    # Nothing reads the report back, and it holds megabytes of a charting library.
    (folder / "plan" / "report.html").unlink()


def solved_scenario(http, name, quantity):
    scenario = http.post("/api/scenarios", json={"name": name}).raise_for_status().json()["id"]
    order = {"site": "shop", "material": "gel", "date": "2027-01-25", "quantity": quantity}
    http.post(f"/api/scenarios/{scenario}/edits", json={"tables": {"demand": [order]}}).raise_for_status()
    http.post(f"/api/scenarios/{scenario}/solve").raise_for_status()
    interface.answer(http, f"/api/scenarios/{scenario}", lambda found: found["state"] == "solved")
    return scenario


def record_log(folder, scratch):
    # A low limit on messages, so that the log has events in parts.
    with interface.running(folder / "case", scratch, "--max-message-bytes", 6000) as http:
        interface.answer(http, "/api/plans/latest", lambda plan: plan["complete"])
        promoted = solved_scenario(http, "a tender", 30)
        http.post(f"/api/scenarios/{promoted}/promote", json={"by": "night shift"}).raise_for_status()
        http.post("/api/feeds/demand", json=[{"material": "pil", "date": "2027-01-25", "quantity": 1}])
        firm = {"site": "south", "line": "M", "task": "melt", "date": "2027-01-22"}
        http.post("/api/feeds/master", json=[firm | {"batches": 1000}]).raise_for_status()
        interface.answer(http, "/api/status", lambda status: status["stage"] == "failed")
        interface.send(http, "master", [firm | {"batches": 1}])
        actuals = {
            "stock_counts": [{"site": "north", "material": "ore", "time": "2027-01-02", "quantity": 17}],
            "outages": [{"site": "south", "equipment": "M", "time": "2027-01-02", "hours": 7}],
            "finished_batches": [
                {"site": "south", "line": "M", "batch": "B1", "task": "melt", "time": "2027-01-01 20:00"}
            ],
        }
        interface.send(http, "actuals", {"tables": actuals})
        scenario = solved_scenario(http, "more gel", 50)
        paths = [route.replace("ID", scenario) for route in ROUTES]
        answers = {path: http.get(path).raise_for_status().json() for path in paths}
        (folder / "answers.json").write_text(json.dumps(answers) + "\n", encoding="utf-8")
        save(folder / "openapi.json", http.get("/openapi.json").raise_for_status().json())
    shutil.copy(scratch / "log.sqlite", folder)


def record_events(folder, scratch):
    """The last event of each type in the log."""
    with closing(sqlite3.connect(scratch / "log.sqlite")) as log:
        query = "SELECT value FROM records WHERE topic NOT LIKE 'feed.%' AND value IS NOT NULL ORDER BY rowid"
        texts = [text for (text,) in log.execute(query)]
    last, pieces = {}, ""
    for text in texts:
        event = json.loads(text)
        last[event["type"]] = text
        if event["type"] == "part":
            pieces = event["data"] if event["index"] == 0 else pieces + event["data"]
            if event["index"] == event["count"] - 1:
                whole = gzip.decompress(base64.b64decode(pieces))
                last[json.loads(whole)["type"]] = whole
    (folder / "events").mkdir()
    for kind in EVENTS:
        (folder / "events" / f"{kind}.json").write_bytes(last[kind] + b"\n")


def record_interface(folder):
    save(folder / "flags.json", interface.flags())
    save(folder / "signatures.json", interface.signatures())
    save(folder / "schema_names.json", interface.schema_names())
    with zipfile.ZipFile(folder / "cascade_schemas.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for module in sorted(Path(cascade_schemas.__path__[0]).glob("*.py")):
            archive.write(module, f"cascade_schemas/{module.name}")


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir()
    with tempfile.TemporaryDirectory() as tables, tempfile.TemporaryDirectory() as data:
        record_files(target, Path(tables))
        if "--files" not in sys.argv:
            record_interface(target)
            record_log(target, Path(data))
            record_events(target, Path(data))
