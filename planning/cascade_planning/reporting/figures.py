"""The names that planners know a summary's figures by."""

MONEY = {
    "profit": "Profit",
    "executable_profit": "Profit as the sites run it",
    "unconstrained_profit": "Profit with no site limits",
    "tax": "Tax",
    "duty": "Duty",
    "sales": "Sales",
    "revenue": "Revenue",
    "inventory_value": "Closing inventory value",
}
SHARES = {
    "service_level": "Service level",
    "executable_service_level": "Service as the sites run it",
    "fill_rate": "Delivered by the horizon",
    "target_attainment": "Site targets on time",
    "profit_lost": "Profit lost to site limits",
}
