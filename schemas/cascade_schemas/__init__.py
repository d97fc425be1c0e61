"""Frozen models of cases and plans."""
