"""What the services count, and what they say of the plan in force."""
