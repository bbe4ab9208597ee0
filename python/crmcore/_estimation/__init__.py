"""What was learnt: estimates, intervals and certificates."""
