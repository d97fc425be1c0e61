"""How the levels plan against each other."""
