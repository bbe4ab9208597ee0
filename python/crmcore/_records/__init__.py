"""What came out of the measurements."""
