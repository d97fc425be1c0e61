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
SIMULATED = {
    "profit": "Profit",
    "service_level": "Service level",
    "write_offs": "Write-offs",
    "average_inventory_value": "Average inventory value",
    "orders_changed_per_replan": "Near-term orders changed per replan",
}
"""The figures of a simulation."""
