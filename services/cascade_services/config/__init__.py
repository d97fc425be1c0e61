"""How a deployment is set up: its options and its logging."""
