"""A planning policy in a closed loop with a simulated company."""
