"""What the audits of several levels need: the case by key, demand, and work on a timeline."""
