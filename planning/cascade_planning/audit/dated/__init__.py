"""The audit of a format 2 enterprise plan, which replays its orders by the clock."""
