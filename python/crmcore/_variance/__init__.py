"""What an experiment will cost: exact variances, their bounds, and plans."""
