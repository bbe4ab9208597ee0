"""Twirls and controls, which tell the errors of the measurement from those of the state."""
