"""A company that sells 100 pills a month, run by the services in one thread. A batch of 100 earns 900."""

from bench import Bench
from cascade_schemas.events import EnterprisePlanned, Manifest

MONTHS = [f"2027-{month:02}-15" for month in range(1, 13)]


def demand(months, quantity=100):
    return "site,material,date,quantity,penalty" + "".join(
        f"; shop,pill,{day},{quantity},5" for day in months
    )


PILLS = {
    "settings": {"start": "2027-01-01", "interval": "month", "intervals": 6},
    "sites": "site,kind,country; plant,secondary,IE; shop,market,IE",
    "materials": "material; pill; marker",
    "recipes": "task,material,ratio; make,pill,1",
    "line_tasks": "site,line,task,batch_size,cycle_hours,batch_cost; plant,L,make,100,24,100",
    "lanes": "origin,destination,material,lead_days; plant,shop,pill,0",
    "prices": "origin,destination,material,low; plant,shop,pill,10",
    "storage": "site,material,holding_cost; plant,pill,0.01",
    "tax_rates": "country,rate; IE,0",
    "demand": demand(MONTHS[:6]),
}
OPENING = "site,material,quantity; plant,pill,300"


class Live(Bench):
    def __init__(self, folder, version, settings=(), **tables):
        settings = PILLS["settings"] | {"format_version": version} | dict(settings)
        super().__init__(folder, PILLS | tables | {"settings": settings})
        self.settle()

    def tell(self, feed, replace=False, **tables):
        tables = {name: text.replace("; ", "\n") for name, text in tables.items()}
        self.update(feed, {"tables": tables, "replace": replace})
        assert self.manifest.failure is None, self.manifest.failure
        return self

    def set(self, **settings):
        return self.tell("master", settings="key,value" + "".join(f"; {k},{v}" for k, v in settings.items()))

    def count(self, time, quantity=0, material="marker"):
        return self.tell(
            "actuals", stock_counts=f"site,material,time,quantity; plant,{material},{time},{quantity}"
        )

    @property
    def event(self):
        return self.latest(EnterprisePlanned)

    @property
    def manifest(self):
        return self.latest(Manifest)

    @property
    def stock(self):
        return sum(row.quantity for row in self.event.case.stock if row.material == "pill")

    @property
    def wanted(self):
        return sum(row.quantity for row in self.event.case.demand)

    @property
    def batches(self):
        return sum(row.batches for row in self.event.plan.production)

    def figure(self, name):
        return self.event.summary.figures[name]
