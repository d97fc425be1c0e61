"""The audit of an enterprise plan."""
