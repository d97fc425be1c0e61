"""The scheduler service: a site's campaigns in, its schedule and feedback out."""
