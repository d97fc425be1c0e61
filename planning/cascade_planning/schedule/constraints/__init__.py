"""The constraints of the unit-slot model. Each has the name of the audit's check of it."""
