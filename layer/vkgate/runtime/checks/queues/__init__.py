"""Submits and waits: the order of work, what is still in use, and what the model of hand-overs is told."""
