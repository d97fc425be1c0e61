"""The ways of searching for a schedule."""
