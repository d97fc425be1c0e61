"""A case: everything that the three levels are planned from."""

from cascade_schemas import dated_rows, money_rows, orders, reading_rows, rows, site_rows
from cascade_schemas.base import Tables
from cascade_schemas.settings import Settings


class Case(Tables):
    """The settings and the input tables."""

    settings: Settings = Settings()
    sites: tuple[rows.Site, ...] = ()
    materials: tuple[rows.Material, ...] = ()
    recipes: tuple[rows.Recipe, ...] = ()
    lines: tuple[rows.Line, ...] = ()
    line_tasks: tuple[rows.LineTask, ...] = ()
    unit_tasks: tuple[rows.UnitTask, ...] = ()
    running_batches: tuple[rows.RunningBatch, ...] = ()
    changeovers: tuple[rows.Changeover, ...] = ()
    downtime: tuple[rows.Downtime, ...] = ()
    resources: tuple[rows.Resource, ...] = ()
    resource_use: tuple[rows.ResourceUse, ...] = ()
    storage: tuple[rows.Storage, ...] = ()
    network_safety_stock: tuple[rows.NetworkSafetyStock, ...] = ()
    stock: tuple[rows.Stock, ...] = ()
    lanes: tuple[rows.Lane, ...] = ()
    prices: tuple[rows.Price, ...] = ()
    tax_rates: tuple[rows.TaxRate, ...] = ()
    duties: tuple[rows.Duty, ...] = ()
    demand: tuple[rows.Demand, ...] = ()
    firm_batches: tuple[rows.FirmBatches, ...] = ()
    modes: tuple[site_rows.Mode, ...] = ()
    resource_availability: tuple[site_rows.ResourceAvailability, ...] = ()
    shifts: tuple[site_rows.Shift, ...] = ()
    shutdowns: tuple[site_rows.Shutdown, ...] = ()
    pinned_campaigns: tuple[site_rows.PinnedCampaign, ...] = ()
    outsourcing: tuple[site_rows.Outsourcing, ...] = ()
    tanks: tuple[site_rows.SharedTank, ...] = ()
    due_orders: tuple[site_rows.DueOrder, ...] = ()
    storage_limits: tuple[dated_rows.StorageLimit, ...] = ()
    batch_limits: tuple[dated_rows.BatchLimit, ...] = ()
    outsourcing_limits: tuple[dated_rows.OutsourcingLimit, ...] = ()
    unit_recipes: tuple[site_rows.UnitRecipe, ...] = ()
    entities: tuple[money_rows.Entity, ...] = ()
    income_to_date: tuple[money_rows.IncomeToDate, ...] = ()
    fx_rates: tuple[money_rows.FxRate, ...] = ()
    column_names: tuple[reading_rows.ColumnName, ...] = ()
    codes: tuple[reading_rows.Code, ...] = ()
    defaults: tuple[reading_rows.Default, ...] = ()
    last_production: tuple[rows.LastProduction, ...] = ()
    last_shipments: tuple[rows.LastShipment, ...] = ()
    last_orders: tuple[orders.LastOrder, ...] = ()
    frozen_campaigns: tuple[rows.FrozenCampaign, ...] = ()
    line_limits: tuple[site_rows.LineLimit, ...] = ()

    def own_sites(self) -> list[str]:
        """The names of our plants and warehouses."""
        return [site.site for site in self.sites if site.own] if self.sites else [rows.ONLY_SITE]

    def levels(self) -> list[str]:
        """The levels that this case has tables for."""
        outside = any(not site.own for site in self.sites)
        enterprise = bool(self.lanes or self.prices or self.tax_rates or outside)
        timed = bool(self.settings.interval or self.settings.intervals)
        dated = any(row.date for row in self.demand)
        has = {
            "enterprise": enterprise,
            "campaigns": bool(self.line_tasks) and (enterprise or timed or dated),
            "schedule": bool(self.unit_tasks or self.line_tasks),
        }
        return [level for level, present in has.items() if present]
