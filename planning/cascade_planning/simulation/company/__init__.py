"""The simulated company. It reads the case and the orders, and shares no code with the planners."""
