"""The campaign planner: the order, start and length of one site's campaigns."""
