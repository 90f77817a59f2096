"""How a test starts: cold, or after an engine's ordinary work."""
