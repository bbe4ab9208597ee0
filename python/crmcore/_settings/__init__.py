"""How a state is measured."""
