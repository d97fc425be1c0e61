"""The planner's workbench: its page, and the routes that serve it."""
