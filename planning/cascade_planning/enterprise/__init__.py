"""The enterprise planner: batches, shipments and transfer prices for the best after-tax profit."""
