"""The dispatcher: a discrete-event simulation that gives each batch of an agenda its start."""
