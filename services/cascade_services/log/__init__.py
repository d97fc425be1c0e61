"""The log that carries the events: its messages, its two implementations, and folds of its topics."""
