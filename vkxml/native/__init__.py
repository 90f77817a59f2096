"""Compiles the generated and the hand-written C."""
