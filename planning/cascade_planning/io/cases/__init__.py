"""Grids as a case's tables, and a case as files."""
