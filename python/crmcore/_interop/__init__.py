"""Other libraries' objects as plain arrays and gates, and back. One file per library and topic."""
