"""Write a made-up plant of the size of the thesis's industrial example, whose data is not published."""

import csv
from datetime import date, timedelta
from itertools import permutations
from pathlib import Path
from random import Random

FOLDER = Path(__file__).parent / "cases" / "campaigns" / "industrial"
STAGES = (6, 6, 5, 5, 4, 4, 3, 3, 3, 3)
RAW, LINES, MONTHS, TRIALS = 6, 42, 36, 6
START = date(2027, 1, 1)
HEADERS = {
    "settings": "key,value",
    "materials": "material,unit,price,shelf_life_days",
    "recipes": "task,material,ratio",
    "line_tasks": "line,task,batch_size,cycle_hours,processing_hours,batch_cost,min_batches,yield_rate",
    "modes": "line,task,mode,cycle_hours,processing_hours",
    "changeovers": "equipment,from_task,to_task,hours,cost",
    "downtime": "equipment,kind,start,hours,latest_start",
    "resources": "resource,capacity",
    "resource_use": "equipment,task,resource,fixed,mode",
    "resource_availability": "resource,start,hours,capacity",
    "storage": "material,on_demand,holding_cost,safety_stock,safety_penalty",
    "stock": "material,quantity",
    "outsourcing": "material,cost,capacity,lead_days",
    "demand": "material,date,quantity,penalty",
}


def add_product(tables, random, number, stages):
    monthly, price, before = random.randrange(600, 1500, 50), 150 * stages + 200, f"raw-{number % RAW + 1}"
    for stage in range(1, stages + 1):
        task, last = f"p{number}-stage-{stage}", stage == stages
        made = f"product-{number}" if last else f"p{number}-intermediate-{stage}"
        tables["materials"].append((made, "kg", price * last, 730 if last else ""))
        tables["recipes"] += [(task, before, -1), (task, made, 1)]
        tables["storage"].append((made, "", round(0.03 * stage, 2), monthly // 2 * last, 0.5 * last))
        tables["stock"].append((made, monthly * (1 + last)))
        before = made
    if stages == max(STAGES):
        tables["outsourcing"].append((f"p{number}-intermediate-3", 400, monthly // 3, 60))
    for month in range(MONTHS):
        day = date(START.year + month // 12, month % 12 + 1, 15)
        tables["demand"].append((before, day, round(monthly * random.uniform(0.6, 1.4)), price // 20))


def add_line(tables, random, line, tasks):
    for task in tasks:
        cycle, size = random.randrange(36, 72, 2), random.randrange(80, 140, 10)
        tables["line_tasks"].append(
            (line, task, size, cycle, cycle + 24, 50 * size, 4, random.choice((1, 0.97)))
        )
        tables["resource_use"].append((line, task, "operators", 1, ""))
        if task == tasks[0]:
            tables["modes"].append((line, task, "fast", cycle * 3 // 4, cycle * 3 // 4 + 24))
            tables["resource_use"].append((line, task, "operators", 2, "fast"))
    for pair in permutations(tasks, 2):
        tables["changeovers"].append((line, *pair, hours := random.randrange(72, 240, 24), 40 * hours))
    for year in range(MONTHS // 12):
        tables["downtime"].append(
            (line, "maintenance", START + timedelta(365 * year + random.randrange(340)), 240, "")
        )


def main():
    random, tables = Random(2012), {name: [] for name in HEADERS}
    tables["settings"] = [("start", START), ("interval", "month"), ("intervals", MONTHS), ("currency", "EUR")]
    tables["settings"].append(("format_version", 1))
    tables["materials"] += [(f"raw-{n + 1}", "kg", 0, "") for n in range(RAW)]
    tables["storage"] += [(f"raw-{n + 1}", "yes", "", "", "") for n in range(RAW)]
    tables["resources"] = [("operators", 60)]
    tables["resource_availability"] = [("operators", date(START.year + n, 8, 1), 504, 40) for n in range(3)]
    for number, stages in enumerate(STAGES, start=1):
        add_product(tables, random, number, stages)
    tasks = list(dict.fromkeys(row[0] for row in tables["recipes"]))
    for number in range(LINES):
        add_line(tables, random, f"train-{number + 1:02}", [tasks[number], tasks[(number + 17) % len(tasks)]])
    for number in random.sample(range(LINES), TRIALS):
        day = START + timedelta(random.randrange(900))
        tables["downtime"].append((f"train-{number + 1:02}", "trial", day, 720, day + timedelta(90)))
    FOLDER.mkdir(exist_ok=True)
    for name, rows in tables.items():
        with (FOLDER / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([HEADERS[name].split(","), *rows])


if __name__ == "__main__":
    main()
