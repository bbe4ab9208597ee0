"""Exact variances, and the exact values that they are made of."""
