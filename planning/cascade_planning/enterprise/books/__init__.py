"""The books of a format 2 plan, which follow from its orders."""
