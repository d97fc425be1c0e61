"""The publisher service: says which plan is in force, and how far the sites have got with it."""
