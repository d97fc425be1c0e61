"""The audit of one site's campaigns."""
