"""The disaggregator: what the enterprise plan asks of each site."""
