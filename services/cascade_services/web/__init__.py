"""The web service: the feeds and the plans in force, over HTTP."""
