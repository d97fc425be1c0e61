"""The audits across levels: the targets against the enterprise plan, and the sites against each other."""
