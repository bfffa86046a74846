"""Four simple cloud products from thresholds and the model's profiles. Internal."""
