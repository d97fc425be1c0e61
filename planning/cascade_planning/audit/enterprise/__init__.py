"""The audit of an enterprise plan: its stock replayed lot by lot, and its money booked again."""
