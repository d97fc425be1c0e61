"""The names that planners know a summary's figures by."""

MONEY = {
    "profit": "Profit",
    "executable_profit": "Profit as the sites run it",
    "unconstrained_profit": "Profit with no site limits",
    "tax": "Tax",
    "duty": "Duty",
    "sales": "Sales",
    "revenue": "Revenue",
}
SHARES = {
    "service_level": "Service level",
    "target_attainment": "Site targets on time",
    "profit_lost": "Profit lost to site limits",
}
