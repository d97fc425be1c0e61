"""Wires the services together, and runs them."""
