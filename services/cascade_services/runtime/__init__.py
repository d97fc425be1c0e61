"""Runs a service on a log: in one process with the others, or as a Faust worker."""
