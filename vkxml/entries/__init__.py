"""Writes the Python entry of each hook: its implicit checks, then its rules and steps."""
