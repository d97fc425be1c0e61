"""The disaggregator service: an enterprise plan in, targets out to the sites whose targets change."""
