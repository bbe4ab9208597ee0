"""What is fixed before the first shot: plans and experiments."""
