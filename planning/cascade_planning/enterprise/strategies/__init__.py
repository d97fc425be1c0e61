"""The ways in which an enterprise plan is built and improved."""
