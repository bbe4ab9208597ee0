"""Confidence intervals by inverting a test. docs/mathematics.md has the proofs."""
