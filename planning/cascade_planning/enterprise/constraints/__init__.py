"""The enterprise model's constraints. Each has a twin of the same name in the audit."""
