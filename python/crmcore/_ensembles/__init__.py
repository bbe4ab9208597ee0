"""One file per ensemble: how its settings are drawn, stored and run, and what they estimate."""
