"""The unit-slot scheduler: each batch's unit, size, times and transfers."""
