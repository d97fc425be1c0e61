"""The campaign service: a site's targets in, its campaigns and feedback out."""
