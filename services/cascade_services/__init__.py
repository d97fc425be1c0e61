"""The home of the long-running services, between the command and the planning library. It has none yet."""
