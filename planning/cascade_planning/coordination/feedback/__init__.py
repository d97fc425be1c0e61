"""The loop between the levels: what a site cannot do, and what the level above makes of it."""
