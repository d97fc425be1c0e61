"""From a solution of the enterprise model to the tables of a plan."""
