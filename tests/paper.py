"""Cases small enough to solve on paper. A table is CSV text with `;` between its rows."""

import tempfile
from pathlib import Path

from cascade_planning.api import plan_campaigns, plan_enterprise, plan_schedule, read_case
from cascade_planning.enterprise.solution.plan import plan_from
from cascade_planning.enterprise.strategies.search import Search
from cascade_planning.milp.lp import complete
from cascade_planning.milp.mip import solve_mip
from cascade_planning.search.context import SearchContext

ROOT = Path(__file__).parent.parent
BENCHMARKS = ROOT / "benchmarks" / "cases"
DATED = {"format_version": 2}

# One plant buys ore at 1, turns 10 of it into 10 pills for 20 in a 100-hour batch, and sells pills at 10.
# A batch therefore earns 100 - 10 - 20 = 70. Two fit in each 10-day interval.
COMPANY = {
    "settings": {"start": "2027-01-01", "interval": "240h", "intervals": 1, "unmet_demand": "lose"},
    "sites": "site,kind,country; mine,supplier,AA; plant,primary,AA; shop,market,AA",
    "materials": "material; ore; pill",
    "recipes": "task,material,ratio; press,ore,-1; press,pill,1",
    "line_tasks": "site,line,task,batch_size,cycle_hours,batch_cost; plant,L,press,10,100,20",
    "lanes": "origin,destination,material; mine,plant,ore; plant,shop,pill",
    "prices": "origin,destination,material,low; mine,plant,ore,1; plant,shop,pill,10",
    "tax_rates": "country,rate; AA,0",
    "demand": "site,material,date,quantity; shop,pill,2027-01-05,10",
}

# One line makes 10 red or 10 blue in a 10-hour batch, over one 100-hour interval. Both sell at 1.
FACTORY = {
    "settings": {"start": "2027-01-01", "interval": "100h", "intervals": 1, "unmet_demand": "lose"},
    "materials": "material,price; red,1; blue,1",
    "recipes": "task,material,ratio; make-red,red,1; make-blue,blue,1",
    "line_tasks": "line,task,batch_size,cycle_hours; L,make-red,10,10; L,make-blue,10,10",
    "demand": "material,date,quantity; red,2027-01-01,1000",
}

# A mixer makes up to 10 of mix in 1 hour, and an oven bakes up to 10 of it into cake in 2. Cake sells at 1.
BAKERY = {
    "settings": {"schedule_hours": 5},
    "materials": "material,price; flour,; mix,; cake,1",
    "recipes": "task,material,ratio; stir,flour,-1; stir,mix,1; bake,mix,-1; bake,cake,1",
    "unit_tasks": "unit,task,fixed_hours,max_batch; mixer,stir,1,10; oven,bake,2,10",
    "storage": "material,on_demand; flour,yes",
}


def shortened(example, months=12):
    """Cut a copy of the example down to its first months, which are planned in a fifth of the time."""
    settings = example / "settings.csv"
    settings.write_text(settings.read_text().replace("intervals,60", f"intervals,{months}"))
    rows = (example / "demand.csv").read_text().splitlines()
    date = rows[0].split(",").index("date")
    end = f"{2027 + months // 12}-{months % 12 + 1:02}"
    (example / "demand.csv").write_text("\n".join([rows[0], *(r for r in rows if r.split(",")[date] < end)]))
    return example


def write_case(folder, base, **changes):
    """`settings` are merged with the base's. Other tables replace it, and None removes a table or a setting.

    The case is format 1 unless its settings say otherwise.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    settings = base.get("settings", {}) | changes.get("settings", {})
    settings.setdefault("format_version", 1)
    settings = {key: value for key, value in settings.items() if value is not None}
    tables = (
        base | changes | {"settings": "; ".join(["key,value", *(f"{k},{v}" for k, v in settings.items())])}
    )
    for name, text in tables.items():
        if text is not None:
            rows = (row.strip() for row in text.split(";"))
            (folder / f"{name}.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    return folder


def case_of(base, **changes):
    with tempfile.TemporaryDirectory() as folder:
        return read_case(write_case(folder, base, **changes))


def enterprise(method="milp", **changes):
    return clean(plan_enterprise(case_of(COMPANY, **changes), method=method))


def solved_whole(case, gap=0.02):
    """An enterprise plan by branch and bound in this process, and what the model says that it is worth."""
    search = Search.of(case, context := SearchContext())
    solution = solve_mip(search.matrix, context, gap=gap)
    assert solution.finished
    solution = complete(search.matrix, solution.x, context)
    return plan_from(search.instance, solution.x), solution.value


def campaigns(targets=None, **changes):
    return campaigns_of(case_of(FACTORY, **changes), targets)


def campaigns_of(case, targets=None, site="plant"):
    return clean(plan_campaigns(case, site, targets, effort=0.1, workers=1))


def schedule(slots=4, method="slk2", **changes):
    return clean(plan_schedule(case_of(BAKERY, **changes), "plant", method=method, slots=slots))


def clean(outcome):
    """A warning here means that a solver process failed, or that the audit threw a plan away."""
    assert outcome.summary.warnings == ()
    return outcome


def cells(rows, *columns):
    return [tuple(getattr(row, column) for column in columns) for row in rows]


def spoiled(plan, table, index=0, **changes):
    """The plan with one row changed, or with no changes given, removed."""
    rows = list(getattr(plan, table))
    rows[index : index + 1 or None] = [rows[index].model_copy(update=changes)] if changes else []
    return plan.model_copy(update={table: tuple(rows)})


def broken(report):
    return {breach.rule for breach in report.breaches}
