"""From a search to an audited plan and its summary."""
