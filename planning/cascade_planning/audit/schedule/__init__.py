"""The audit of one site's schedule."""
