"""What every service's HTTP server has: access control, health checks and metrics."""
