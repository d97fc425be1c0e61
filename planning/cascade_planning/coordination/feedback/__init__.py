"""Feedback between the levels: what a site cannot do, and how long the enterprise keeps to it."""
