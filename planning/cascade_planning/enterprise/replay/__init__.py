"""From the orders of a format 2 plan to all its other tables, by replaying them in order of time."""
