"""The case as the enterprise model needs it."""
