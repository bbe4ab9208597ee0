"""Paulis, tableaus and tensor chains as plain arrays."""
