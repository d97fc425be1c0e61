"""Simulated annealing over the units' sequences of batches, with an LP for sizes and hours."""
