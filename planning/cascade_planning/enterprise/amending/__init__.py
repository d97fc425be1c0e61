"""Change a format 2 plan order by order, and leave every other order as it is."""
