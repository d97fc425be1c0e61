"""What the levels share, with no solver, file or clock."""
