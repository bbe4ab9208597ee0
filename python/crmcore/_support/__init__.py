"""Argument checks, limits, bit packing and parallel execution."""
