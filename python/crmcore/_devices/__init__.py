"""What a circuit runs on."""
