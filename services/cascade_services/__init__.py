"""The services, the two runtimes that host them, and their clients."""
