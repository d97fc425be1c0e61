"""What the enterprise level needs of sites, lanes, prices and tax."""

from collections.abc import Iterator
from datetime import date

from cascade_planning.domain.faults import suggestion
from cascade_planning.domain.lookup import grouped, valid_on
from cascade_planning.io.validation.finding import Finding
from cascade_schemas.case import Case


def _in_one_country(case: Case) -> bool:
    """Under format 2 such a company needs no tax rates, and its goods move between its sites at cost."""
    return case.settings.dated and len({site.country for site in case.sites if site.own}) == 1


def missing_countries(case: Case) -> Iterator[Finding]:
    """Our own sites have a country, and so should those that trade in dutiable goods."""
    if not case.sites and not case.lanes:
        yield Finding("sites", None, "", "is missing, and the enterprise level needs it", rests_on=("sites",))
    dutiable = {row.material for row in case.duties}
    trading = set()
    for lane in case.lanes:
        if lane.material in dutiable:
            trading |= {lane.origin, lane.destination}
    needs_none = _in_one_country(case) and not case.tax_rates and not case.duties
    for index, site in enumerate(case.sites):
        if not site.country and site.own and not needs_none:
            yield Finding("sites", index, "country", f"is blank, so the tax of {site.site} is unknown")
        elif not site.country and site.site in trading:
            cause = f"is blank, so {site.site} counts as abroad and no duty row that names a country fits it"
            yield Finding("sites", index, "country", cause, warning=True, reads=("kind",))


def missing_tax_rates(case: Case) -> Iterator[Finding]:
    """Each of our countries has a tax rate from the start, unless there is one country and no tax at all."""
    if _in_one_country(case) and not case.tax_rates:
        return
    rates = grouped(case.tax_rates, lambda row: row.country)
    start = case.settings.start or date.max
    for index, site in enumerate(case.sites):
        if site.own and site.country and valid_on(rates.get(site.country, ()), start) is None:
            if site.country in rates:
                detail = f" that is valid on {start}"
            else:
                detail = suggestion(site.country, rates, 0.6)
            cause = f"tax_rates.csv has no tax rate for {site.country!r}{detail}"
            yield Finding("sites", index, "country", cause, rests_on=("tax_rates.country",))


def impossible_lanes(case: Case) -> Iterator[Finding]:
    """A lane joins two sites, one of them ours, in a direction that goods can go."""
    sites = {row.site: row for row in case.sites}
    for index, lane in enumerate(case.lanes):
        origin, destination = sites.get(lane.origin), sites.get(lane.destination)
        if origin is None or destination is None:
            continue
        if origin is destination:
            column, cause = "destination", "is the same as the origin"
        elif origin.kind in ("market", "waste"):
            column, cause = "origin", f"{origin.site} is a {origin.kind} site, which sends nothing"
        elif destination.kind == "supplier":
            column, cause = "destination", f"{destination.site} is a supplier, which receives nothing"
        elif not origin.own and not destination.own:
            column, cause = "destination", f"neither {origin.site} nor {destination.site} is our own site"
        else:
            continue
        yield Finding("lanes", index, column, cause, rests_on=("sites.kind",))


def lanes_with_no_price(case: Case) -> Iterator[Finding]:
    """Every lane has a price: under format 1 from the start, and under format 2 on some day."""
    at_cost = set(case.own_sites()) if _in_one_country(case) else set()
    prices = grouped(case.prices, lambda row: (row.origin, row.destination, row.material))
    start = case.settings.start or date.max
    for index, lane in enumerate(case.lanes):
        rows = prices[lane.origin, lane.destination, lane.material]
        if case.settings.dated and (rows or at_cost >= {lane.origin, lane.destination}):
            continue
        if valid_on(rows, start) is None:
            cause = f"prices.csv has no price for {lane.material} from {lane.origin} to {lane.destination}"
            cause += f" that is valid on {start}" if rows else ""
            yield Finding("lanes", index, "material", cause, reads=lane.KEY, rests_on=("prices",))


def prices_with_no_lane(case: Case) -> Iterator[Finding]:
    """Warn of prices that nothing uses."""
    seen = {lane.identity() for lane in case.lanes}
    for index, row in enumerate(case.prices):
        lane = row.origin, row.destination, row.material
        if lane not in seen:
            seen.add(lane)
            cause = (
                f"no lane carries {row.material} from {row.origin} to {row.destination}, so this is unused"
            )
            yield Finding(
                "prices", index, "material", cause, warning=True, reads=row.KEY, rests_on=("lanes",)
            )


def doubtful_duties(case: Case) -> Iterator[Finding]:
    """Warn of a duty over 100%, and of a country in which there is no site."""
    countries = {row.country for row in case.sites if row.country}
    seen = {"", *countries}
    for index, row in enumerate(case.duties):
        if row.rate > 1:
            yield Finding(
                "duties", index, "rate", f"is read as {row.rate:.0%}; write 5% as 0.05", warning=True
            )
        for column in ("importer", "exporter"):
            country = getattr(row, column)
            if country not in seen:
                seen.add(country)
                near = suggestion(country, countries, 0.6)
                cause = f"no site is in {country!r}, so its duties never apply{near}"
                yield Finding("duties", index, column, cause, warning=True, rests_on=("sites",))


def undated_rows_that_never_apply(case: Case) -> Iterator[Finding]:
    """Warn of an undated row that a dated one overrides, as when a publisher's rates join a case's own."""
    start = case.settings.start or date.min
    for table in ("prices", "tax_rates", "duties", "fx_rates"):
        rows = getattr(case, table)
        # `valid_from` is the last column of the key.
        lasting = [row for row in rows if getattr(row, "valid_to", None) is None]
        in_force = [row for row in lasting if row.valid_from and row.valid_from <= start]
        since = {row.identity()[:-1]: row.valid_from for row in in_force}
        for index, row in enumerate(rows):
            key = row.identity()[:-1]
            if row.valid_from is None and key in since:
                subject = " ".join(filter(None, key))
                cause = f"is blank, so for {subject} the row dated {since[key]} holds instead"
                yield Finding(table, index, "valid_from", cause, warning=True)
