"""Outcome probabilities and simulated shots."""
