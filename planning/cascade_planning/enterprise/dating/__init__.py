"""From the model's batches and shipments to orders on real dates."""
